"""What is measured of positioning. Errors count every attempt, unless the label says otherwise."""

from sensorproof.core.metrics import Metric


def positioning_metrics(tolerance: str) -> tuple[Metric, ...]:
    return (
        Metric("accuracy", "accuracy score", "", "higher"),
        Metric("fix_share", "share of usable fixes", "%", "higher", "share"),
        Metric("median_error", "median position error", "m", "lower", "quantile", "error"),
        Metric(
            "p95_error", "95th-percentile position error", "m", "lower", "quantile", "error", 0.95
        ),
        Metric("within_tolerance", f"attempts fixed within {tolerance}", "%", "higher", "share"),
        Metric("ambiguous_share", "attempts with two possible positions", "%", "lower", "share"),
        Metric("no_fix_share", "attempts with no position", "%", "lower", "share"),
        Metric("rms_error", "RMS error of unambiguous fixes", "m", "lower", "rms"),
        Metric("cramer_rao", "Cramér-Rao bound of unambiguous fixes", "m", "lower", "rms"),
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
        Metric("worst_error", "mean error at the worst place", "m", "lower", "worst", "error"),
        Metric(
            "worst_within_tolerance",
            f"attempts fixed within {tolerance} at the worst place",
            "%",
            "higher",
            "worst",
            "within_tolerance",
        ),
    )
