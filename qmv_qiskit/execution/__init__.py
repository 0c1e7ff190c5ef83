"""Run rounds on a simulator, a sampler or IBM hardware. No other layer imports a backend."""
