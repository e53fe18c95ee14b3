"""Observations in; intervals, verdicts, figures and the report out."""
