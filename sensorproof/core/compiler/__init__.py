"""Numba, as the package uses it. Nothing else imports Numba, and this loads only when needed."""
