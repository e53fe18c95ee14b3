"""Scenario, design and stress in, observations out."""
