"""Failure models fitted to an outage log."""
