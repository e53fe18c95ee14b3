"""Which design to choose, and how sure that is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sensorproof.analysis import wording
from sensorproof.analysis.drawbacks import trade_offs, weaknesses
from sensorproof.analysis.estimates import combine
from sensorproof.analysis.results import Recommendation, RequirementCheck, Sureness
from sensorproof.analysis.scores import Scores
from sensorproof.analysis.verdicts import FEWEST_REPLICATIONS
from sensorproof.core.metrics import Metric
from sensorproof.scenarios.design import Design


@dataclass(frozen=True)
class Evidence:
    """All that a recommendation rests on."""

    designs: Sequence[Design]
    deciding: Scores
    """Under the stresses that decide."""
    others: Scores
    """Under the rest."""
    metrics: Sequence[Metric]
    """All of the study's, the headline first."""
    checks: Sequence[RequirementCheck]
    caveats: Mapping[str, Sequence[str]]
    """The scenario's, by design."""
    confidence: float
    """The level at which the results judge a difference between two designs."""


def recommend(evidence: Evidence, metrics: Sequence[Metric]) -> Recommendation | None:
    """The best design by the first of `metrics`, with the others to break ties; or a cheaper one
    that the simulation cannot tell from it. Where designs meet all requirements, a cheapest one."""
    scores, checks = evidence.deciding, evidence.checks
    metric, *tie_breakers = map(scores.worded, metrics)
    scored = [design for design in evidence.designs if scores.of(design, metric)]
    if not scored:
        return None
    eligible, exclusions = _eligible(scored, checks)
    if (sound := [d for d in eligible if not scores.understated(d, metric)]) and sound != eligible:
        names = wording.quoted(design.name for design in eligible if design not in sound)
        exclusions.append(f"Too many attempts give no position for the error to count: {names}.")
        eligible = sound
    headline = evidence.metrics[0]
    eligible.sort(key=lambda d: [scores.loss(d, own) for own in (*metrics, headline)])
    # Designs that are equally useless would otherwise be told apart by their price alone.
    last_resort = [headline] if scores.poor(eligible[0], metric) else []
    level, beaten = _narrowed(scores, eligible, [metric, *tie_breakers, *last_resort])
    chosen = min(level, key=lambda design: design.cost)

    rivals = [design for design in eligible if design.sensors != chosen.sensors]
    sureness, reasons = _sureness(evidence, chosen, rivals, beaten, metric)
    if twins := [d.name for d in eligible if d is not chosen and d not in rivals]:
        reasons.insert(0, f"It has the same sensors as {wording.quoted(twins)}.")
    # The runner-up, and the best of those that would save money.
    behind = [design for design in rivals if design.name in beaten]
    cheaper = [design for design in behind if design.cost < chosen.cost][:1]
    leads = {d.name: _lead(scores, chosen, d, beaten[d.name]) for d in (*behind[:1], *cheaper)}
    if upsets := _upsets(scores, chosen, rivals, metric):
        sureness = "mixed"
    unmet = any(check.design == chosen.name and check.verdict != "met" for check in checks)
    if checks and (unmet or not rivals):
        sureness = "unmet" if unmet else "required"

    options = [d for d in scored if not d.violations and d.sensors != chosen.sensors]
    everywhere = Scores([*scores.trials, *evidence.others.trials])
    losses = trade_offs(everywhere, chosen, options, [*metrics, *evidence.metrics])
    cautions = weaknesses(scores, chosen, evidence.designs, [metric, *evidence.metrics], checks)
    cautions += evidence.caveats[chosen.name]
    return Recommendation(
        design=chosen.name,
        metric=metric.name,
        tie_breakers=[own.name for own in tie_breakers],
        stresses=scores.stresses,
        confidence=sureness,
        reasons=[*reasons, *leads.values(), *upsets, *exclusions, *losses, *cautions],
        gives_up=[*losses, *(leads[design.name] for design in cheaper)],
        cautions=cautions,
    )


def _eligible(
    designs: Sequence[Design], checks: Sequence[RequirementCheck]
) -> tuple[list[Design], list[str]]:
    """The designs to choose among, and why the others are not."""
    reasons = [
        f"“{design.name}” breaks the scenario's limits: {'; '.join(design.violations)}."
        for design in designs
        if design.violations
    ]
    eligible = [design for design in designs if not design.violations] or list(designs)
    if not checks:
        return eligible, reasons
    failing = dict.fromkeys(check.design for check in checks if check.verdict != "met")
    missing = dict.fromkeys(check.design for check in checks if check.verdict == "missed")
    unsure = [d for d in eligible if d.name in failing and d.name not in missing]
    if not (meeting := [design for design in eligible if design.name not in failing]):
        if unsure:
            reasons.append(_may_meet(unsure, ""))
        return unsure or eligible, reasons
    if failing:
        reasons.append(f"Not shown to meet the requirements: {wording.quoted(failing)}.")
    least = min(design.cost for design in meeting)
    if cheaper := [design for design in unsure if design.cost < least * (1 - 1e-9)]:
        reasons.append(_may_meet(cheaper, ", for less"))
    if dearer := [design.name for design in meeting if design.cost > least * (1 + 1e-9)]:
        reasons.append(f"Meeting them at a higher cost: {wording.quoted(dearer)}.")
    return [design for design in meeting if design.name not in dearer], reasons


def _may_meet(designs: Sequence[Design], price: str) -> str:
    names = wording.quoted(design.name for design in designs)
    return f"{names} may meet the requirements{price}: more replications would tell."


def _narrowed(
    scores: Scores, designs: Sequence[Design], metrics: Sequence[Metric]
) -> tuple[list[Design], dict[str, Metric]]:
    """The designs that no metric in turn sets behind the best, and for the others which did."""
    # Any design might have come out on top, so every pair counts as a test.
    confidence = 1 - 0.05 / max(len(designs) * (len(designs) - 1) / 2, 1)
    level, beaten = list(designs), {}
    for number, metric in enumerate(metrics):
        if number and any(not scores.of(d, metric) or scores.understated(d, metric) for d in level):
            continue
        losses = {design.name: scores.loss(design, metric) for design in level}
        leader = min(level, key=lambda design: losses[design.name])
        for design in level:
            worse = scores.contrast(design, leader, metric, confidence) == "worse"
            # So few replications tell nothing apart, and the cheapest would win however bad.
            if worse or (_too_few(scores) and losses[design.name] > losses[leader.name]):
                beaten[design.name] = metric
        level = [design for design in level if design.name not in beaten]
    return level, beaten


def _too_few(scores: Scores) -> bool:
    return scores.trials[0].tally.replications < FEWEST_REPLICATIONS


def _sureness(
    evidence: Evidence,
    chosen: Design,
    rivals: Sequence[Design],
    beaten: Mapping[str, Metric],
    metric: Metric,
) -> tuple[Sureness, list[str]]:
    """`clear` takes a lead over every rival that the table of differences bears out."""
    scores, level = evidence.deciding, evidence.confidence
    single = [scores.under(stress) for stress in scores.stresses]

    def settled(rival: Design) -> bool:
        by = beaten.get(rival.name)
        if by is None or scores.contrast(chosen, rival, by, level) != "better":
            return False
        if by != metric and scores.contrast(chosen, rival, metric, level) != "same":
            return False
        return any(own.contrast(chosen, rival, by, level) == "better" for own in single)

    if not (close := [rival for rival in rivals if not settled(rival)]):
        return "clear" if rivals else "only", []
    names = wording.quoted(design.name for design in close)
    price = ", and it costs no more" * all(chosen.cost <= design.cost for design in close)
    if all(scores.contrast(chosen, design, metric, level) == "same" for design in close):
        hint = "A stress with noise, motion or failures may separate them."
    else:
        hint = "More replications may separate them."
    return "close", [f"The simulation cannot tell it from {names}{price}. {hint}"]


def _upsets(scores: Scores, chosen: Design, rivals: Sequence[Design], metric: Metric) -> list[str]:
    """The single deciding stresses under which another design does better."""
    confidence, winners = 1 - 0.05 / len(scores.trials), {}
    for stress in scores.stresses if len(scores.stresses) > 1 else ():
        own = scores.under(stress)
        ahead = {
            rival.name: own.loss(rival, metric)
            for rival in rivals
            if own.contrast(rival, chosen, metric, confidence) == "better"
        }
        if ahead:
            winners[stress] = min(ahead, key=ahead.__getitem__)
    return [
        f"Under {wording.quoted(s for s in winners if winners[s] == name)}, “{name}” does better."
        for name in dict.fromkeys(winners.values())
    ]


def _lead(scores: Scores, chosen: Design, rival: Design, metric: Metric) -> str:
    own, other = scores.of(chosen, metric), scores.of(rival, metric)
    assert own
    assert other
    lead = combine([own, other], [-metric.sign(own.value), metric.sign(other.value)])
    return (
        f"“{rival.name}” {wording.price(rival.cost, chosen.cost)}, and is worse in "
        f"{metric.label} by {wording.gap(lead.value, metric.unit)}"
        f"{' on average' * (len(scores.stresses) > 1)}"
        + (
            ""
            if _too_few(scores)
            else f" (95% interval: {wording.gap_span(lead.interval(0.95), metric.unit)})"
        )
        + "."
    )
