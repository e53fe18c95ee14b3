"""Which design to choose, and how sure that is."""

from collections.abc import Mapping, Sequence

from sensorproof.analysis import wording
from sensorproof.analysis.comparison import Trial
from sensorproof.analysis.estimates import Estimate, combine
from sensorproof.analysis.results import Recommendation, RequirementCheck, Sureness
from sensorproof.analysis.verdicts import FEWEST_REPLICATIONS, contrast
from sensorproof.core.metrics import Metric
from sensorproof.scenarios.design import Design


def recommend(
    designs: Sequence[Design],
    trials: Sequence[Trial],
    metric: Metric,
    checks: Sequence[RequirementCheck],
) -> Recommendation | None:
    """The best design by `metric`, averaged over the trials' stresses; or a cheaper one that the
    simulation cannot tell from it. Where designs meet all requirements, one of the cheapest."""
    stresses = list(dict.fromkeys(trial.stress for trial in trials))
    scores: dict[str, Estimate] = {}
    for design in designs:
        own = [t.estimate(metric.name) for t in trials if t.design == design.name]
        if all(own):
            scores[design.name] = combine([e for e in own if e], [1 / len(own)] * len(own))
    scored = [design for design in designs if design.name in scores]
    if not scored:
        return None
    eligible, exclusions = _eligible(scored, checks)
    eligible.sort(key=lambda design: metric.loss(scores[design.name].value))
    # Any design might have come out on top, so every pair counts as a test.
    confidence = 1 - 0.05 / max(len(eligible) * (len(eligible) - 1) / 2, 1)
    leader = scores[eligible[0].name]
    level = [d for d in eligible if contrast(scores[d.name], leader, metric, confidence) != "worse"]
    # So few replications tell nothing apart, and the cheapest would win however badly it did.
    tied = [d for d in level if scores[d.name].value == leader.value]
    enough = len(leader.influence) >= FEWEST_REPLICATIONS
    chosen = min(level if enough else tied, key=lambda design: design.cost)

    reasons = []
    rivals = [d for d in eligible if d.sensors != chosen.sensors]
    if twins := [d.name for d in eligible if d is not chosen and d not in rivals]:
        reasons.append(f"It has the same sensors as {wording.quoted(twins)}.")
    sureness: Sureness = "clear" if rivals else "only"
    if close := [design.name for design in rivals if design in level]:
        sureness = "close"
        reasons.append(
            f"The simulation cannot tell it from {wording.quoted(close)}"
            f"{', and it costs no more' * enough}. More replications may separate them."
        )
    beaten = [design for design in rivals if design not in level]
    # The runner-up, and the best of those that would save money.
    shown = [*beaten[:1], *[d for d in beaten if d.cost < chosen.cost][:1]]
    for rival in {design.name: design for design in shown}.values():
        reasons.append(_lead(chosen, rival, scores, metric))
    if upsets := _upsets(chosen, rivals, trials, metric) if len(stresses) > 1 else []:
        sureness = "mixed"
    reasons += upsets
    if checks and any(c.design == chosen.name and c.verdict != "met" for c in checks):
        sureness = "unmet"
    elif checks and not rivals:
        sureness = "required"
    reasons += exclusions
    return Recommendation(
        design=chosen.name,
        metric=metric.name,
        stresses=stresses,
        confidence=sureness,
        reasons=reasons,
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
    if not (meeting := [design for design in eligible if design.name not in failing]):
        return eligible, reasons
    if failing:
        reasons.append(f"Not shown to meet the requirements: {wording.quoted(failing)}.")
    least = min(design.cost for design in meeting) * (1 + 1e-9)
    if dearer := [design.name for design in meeting if design.cost > least]:
        reasons.append(f"Meeting them at a higher cost: {wording.quoted(dearer)}.")
    return [design for design in meeting if design.cost <= least], reasons


def _upsets(
    chosen: Design, rivals: Sequence[Design], trials: Sequence[Trial], metric: Metric
) -> list[str]:
    """The single stresses under which another design does better."""
    scores = {(t.stress, t.design): score for t in trials if (score := t.estimate(metric.name))}
    confidence, winners = 1 - 0.05 / len(scores), {}
    for stress in dict.fromkeys(trial.stress for trial in trials):
        own = scores[stress, chosen.name]
        ahead = {
            rival.name: metric.loss(scores[stress, rival.name].value)
            for rival in rivals
            if contrast(scores[stress, rival.name], own, metric, confidence) == "better"
        }
        if ahead:
            winners[stress] = min(ahead, key=ahead.__getitem__)
    return [
        f"Under {wording.quoted(s for s in winners if winners[s] == name)}, “{name}” does better."
        for name in dict.fromkeys(winners.values())
    ]


def _lead(chosen: Design, rival: Design, scores: Mapping[str, Estimate], metric: Metric) -> str:
    own, other = scores[chosen.name], scores[rival.name]
    lead = combine([own, other], [-metric.sign(own.value), metric.sign(other.value)])
    extra = chosen.cost - rival.cost
    price = f"costs {wording.amount(abs(extra))} {'less' if extra > 0 else 'more'}"
    return (
        f"“{rival.name}” {price if abs(extra) > 1e-9 else 'costs the same'}, and is worse in "
        f"{metric.label} by {wording.gap(lead.value, metric.unit)} "
        f"(95% interval: {wording.gap_span(lead.interval(0.95), metric.unit)})."
    )
