"""The record of a run, and the files that hold records, counts and tables."""
