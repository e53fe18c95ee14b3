"""Further things that a study can ask about its designs."""
