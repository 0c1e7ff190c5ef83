"""Estimates, bounds, verdicts and shot planning. Pure functions of a record."""
