"""The `qmv` command and its options. Nothing here imports Qiskit until a command runs."""
