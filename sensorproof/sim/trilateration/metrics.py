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


def tracking_metrics(tolerance: str, lost_distance: str) -> tuple[Metric, ...]:
    """With a filter, a track's position counts as a fix. One instant's bound does not apply."""
    recovery = partial(Metric, unit="s", better="lower", series="recovery", zero_if_unseen=True)
    return (
        *(metric for metric in positioning_metrics(tolerance) if metric.name != "cramer_rao"),
        _share("on_track_share", f"time on track, within {lost_distance}"),
        recovery("mean_recovery", "mean time to recover a track"),
        recovery(
            "p95_recovery", "95th-percentile time to recover", statistic="quantile", level=0.95
        ),
        _rms("claimed_error", "RMS error that the filter claims"),
        Metric(
            "worst_on_track_share",
            "time on track at the worst place",
            "%",
            "higher",
            "worst",
            "on_track_share",
        ),
    )
