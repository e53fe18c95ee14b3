"""Checks each paper's claims. The module named after a kind has its `check(bench, paper)`."""
