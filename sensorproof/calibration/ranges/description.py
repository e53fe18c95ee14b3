"""A fitted model in words."""

from collections.abc import Iterator

import numpy as np

from sensorproof.calibration.ranges.measurements import Measurements, places_of
from sensorproof.calibration.summary import aligned
from sensorproof.core.arrays import Floats
from sensorproof.sim.trilateration.survey_fit import Bands, Errors, RangeErrors

_MOST_ANCHORS_SHOWN = 24


def describe(fitted: RangeErrors, survey: Measurements) -> Iterator[str]:
    unit, distance = "dB" if survey.signal else "m", survey.distance
    yield (
        f"{int((~survey.repeat).sum()):,} {'signal strengths' if survey.signal else 'ranges'} to "
        f"{len(survey.anchors)} anchors from {places_of(survey.position).max() + 1:,} places, "
        f"over distances of {distance.min():.1f} to {distance.max():.1f} m."
    )
    if loss := fitted.path_loss:
        yield (
            f"Path loss: {loss.level.dbm:.1f} dBm at 1 m, with an exponent of {loss.exponent:.2f} "
            f"and a spread of {loss.level.sd:.1f} dB."
        )
    groups = {
        "All links": fitted.bands,
        "With line of sight": fitted.clear,
        "Without line of sight": fitted.obstructed,
    }
    yield from (f"{name}: {_bands(bands, unit)}" for name, bands in groups.items() if bands)
    yield (
        f"Biases correlate by {fitted.anchor_correlation:.2f} among an anchor's links, and by "
        f"{fitted.shared - fitted.anchor_correlation:.2f} among a place's links in one direction."
    )
    if fitted.wild:
        size = np.median(np.abs(fitted.wild.sizes))
        share = 100 * fitted.wild.chance
        yield f"Wild readings: {share:.2g}%, off by {size:.2g} {unit} as a rule."
    yield _hearing(fitted, survey)
    if fitted.walled and fitted.walled.trend:
        yield _walls(fitted.walled, unit)
    yield from _anchors(fitted, survey, unit)


def _bands(bands: Bands, unit: str) -> str:
    links = np.array([band.links for band in bands])
    biases = np.array([band.biases for band in bands])
    mean = np.average(biases.mean(axis=1), weights=links)
    sd = np.sqrt(np.average(((biases - mean) ** 2).mean(axis=1), weights=links))
    noise = np.sqrt(np.average([np.mean(np.square(band.sds)) for band in bands], weights=links))
    return (
        f"{links.sum():,} links, lasting bias {round(mean, 2) + 0:+.2f} {unit} "
        f"(sd {sd:.2f} {unit}), noise per sample {noise:.3g} {unit}."
    )


def _heard(errors: Errors, distance: Floats, walls: float = 0.0) -> Floats:
    chances = [
        own.at(distance, walls + 0 * distance) for own in (errors.in_reach, errors.heard) if own
    ]
    return np.asarray(np.prod([np.ones(len(distance)), *chances], axis=0))


def _hearing(fitted: RangeErrors, survey: Measurements) -> str:
    if not survey.makes_fixes:
        return (
            "The rows do not show which anchors went unheard, so all in reach are taken as heard."
        )
    longest = float(survey.distance.max())
    shown = np.array([longest / 4, longest / 2, longest])
    chances = _heard(fitted, shown)
    unknown = f"The survey cannot tell how far past {longest:.3g} m anchors reach: set max_range."
    if chances[-1] > 0.995:
        return f"Anchors are all but always heard. {unknown}"
    at = ", ".join(f"{100 * p:.0f}% at {d:.3g} m" for p, d in zip(chances, shown, strict=True))
    lengths = np.geomspace(1.0, 3 * max(longest, 1.0), 400)
    faint = lengths[_heard(fitted, lengths) < 0.5 * _heard(fitted, lengths[:1])]
    reach = f"It has halved by {faint[0]:.3g} m, so no max_range is needed." if len(faint) else ""
    return f"Chance of being heard: {at}. {reach or unknown}"


def _walls(walled: Errors, unit: str) -> str:
    assert walled.trend
    if not (walled.trend.per_wall or walled.obstructed):
        return "Too few links differ in their walls for an effect to be fitted."
    middle = np.array([sum(walled.trend.distances) / 2])
    clear, hidden = (100 * _heard(walled, middle, walls)[0] for walls in (0, 1))
    hearing = f", and one lowers the chance of being heard at {middle[0]:.3g} m"
    hearing = f"{hearing} from {clear:.0f}% to {hidden:.0f}%" if clear - hidden > 0.5 else ""
    return f"Each wall changes a reading by {walled.trend.per_wall:+.2f} {unit}{hearing}."


def _anchors(fitted: RangeErrors, survey: Measurements, unit: str) -> Iterator[str]:
    own = (fitted.installed and fitted.installed.anchors) or {}
    if any(anchor.map for anchor in own.values()):
        yield "Links near one another err alike, so each anchor's bias is mapped over the floor."
    counts = np.bincount(survey.anchor[~survey.repeat], minlength=len(own))
    if loss := fitted.path_loss:
        headers = ("Level (dBm)", "Spread (dB)")
        numbers = np.array([(level.dbm, level.sd) for level in loss.anchors.values()])
    else:
        headers, errors = ("Median error (m)", "Spread (m)"), survey.value - survey.distance
        levels = (
            np.quantile(errors[survey.anchor == n], [0.16, 0.5, 0.84]) for n in range(len(own))
        )
        numbers = np.array([(middle, (high - low) / 2) for low, middle, high in levels])
    yield f"Anchors differ by {numbers[:, 0].std():.2g} {unit} (sd); new sites will vary as much."
    if len(own) <= _MOST_ANCHORS_SHOWN:
        digits = 1 if loss else 2
        rows = [
            (name, f"{count:,}", *(f"{round(number, digits) + 0:.{digits}f}" for number in pair))
            for name, count, pair in zip(own, counts, numbers, strict=True)
        ]
        yield from aligned([("Anchor", "Readings", *headers), *rows])
