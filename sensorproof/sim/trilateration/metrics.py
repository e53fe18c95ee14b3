"""What is measured of positioning. Errors count every attempt, unless the label says otherwise."""

from functools import partial

from sensorproof.core.metrics import Metric

STRICT_ERROR = "error or no position"

_share = partial(Metric, unit="%", better="higher", statistic="share", poor=0.9)
_error = partial(Metric, unit="m", better="lower")
_quantile = partial(_error, statistic="quantile", series="error", strict_series=STRICT_ERROR)
_rms = partial(_error, statistic="rms", counted_by="fix_share")


def positioning_metrics(tolerance: str) -> tuple[Metric, ...]:
    return (
        Metric("accuracy", "accuracy score", "", "higher"),
        _share("fix_share", "share of usable fixes"),
        _quantile("median_error", "median position error"),
        _quantile("p95_error", "95th-percentile position error", level=0.95),
        _share("within_tolerance", f"attempts fixed within {tolerance}"),
        Metric("ambiguous_share", "attempts with two possible positions", "%", "lower", "share"),
        Metric("no_fix_share", "attempts with no position", "%", "lower", "share"),
        _rms("rms_error", "RMS error of unambiguous fixes"),
        _rms("cramer_rao", "Cramér-Rao bound of unambiguous fixes"),
        Metric(
            "mean_outage",
            "mean length of an outage",
            "s",
            "lower",
            "mean",
            "outage",
            zero_if_unseen=True,
        ),
        Metric(
            "p95_outage",
            "95th-percentile outage length",
            "s",
            "lower",
            "quantile",
            "outage",
            0.95,
            zero_if_unseen=True,
        ),
        Metric("worst_fix_share", "fixes at the worst place", "%", "higher", "worst", "fix_share"),
        _error(
            "worst_error",
            "mean error at the worst place",
            statistic="worst",
            series="error",
            counted_by="worst_fix_share",
        ),
        Metric(
            "worst_within_tolerance",
            f"attempts fixed within {tolerance} at the worst place",
            "%",
            "higher",
            "worst",
            "within_tolerance",
        ),
    )
