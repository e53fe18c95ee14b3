"""Sets a kind's fast predictors up for a stress: its targets, its failures and its noise."""
