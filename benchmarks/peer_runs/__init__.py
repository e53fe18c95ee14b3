"""Runs Chama and spopt in a virtual environment of their own."""
