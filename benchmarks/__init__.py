"""Speed and memory targets, kept out of the tests."""
