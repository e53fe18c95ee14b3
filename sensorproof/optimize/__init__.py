"""Scenario in, design out."""
