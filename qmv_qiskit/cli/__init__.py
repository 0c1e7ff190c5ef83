"""Arguments in, display out. Nothing here imports Qiskit until a command runs."""
