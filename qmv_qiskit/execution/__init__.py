"""Compile, place, and simulate or submit. The only layer that knows backends."""
