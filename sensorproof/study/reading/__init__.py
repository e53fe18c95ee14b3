"""From a study's tables to a checked `Study`."""
