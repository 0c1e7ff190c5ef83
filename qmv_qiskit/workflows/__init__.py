"""Whole jobs, composed from the layers above."""
