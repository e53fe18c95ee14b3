"""Searches on predictors: for the least loss within limits, or the least cost within losses."""
