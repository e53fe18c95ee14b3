"""The left of the page: a module for each step of the way."""
