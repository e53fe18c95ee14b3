"""Point detectors on a one-way freeway (Danczyk, Di and Liu 2016)."""
