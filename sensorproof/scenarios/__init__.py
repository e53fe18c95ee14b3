"""What is to be watched: one package per kind, with its exact expected value."""
