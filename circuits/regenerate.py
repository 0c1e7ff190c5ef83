"""Write the built-in measurements beside this file, as OpenQASM 3."""

import math
from pathlib import Path

from qiskit import qasm3, transpile

import qmv_qiskit as qmv

MEASUREMENTS = {
    "bell": qmv.bell(),
    "bell_qutrit": qmv.bell(3),
    "partial_pi_8": qmv.partial_bell(math.pi / 8),
    "ejm": qmv.ejm(),
    "ghz_3": qmv.ghz(3),
    "graph_line_4": qmv.graph([(0, 1), (1, 2), (2, 3)]),
}


def program(measurement: qmv.Measurement) -> str:
    """The measurement's circuit, in the gates of stdgates.inc alone."""
    gates = ["h", "s", "x", "ry", "u", "cx", "cz", "cp"]
    circuit = transpile(measurement.circuit, basis_gates=gates, optimization_level=0)
    return qasm3.dumps(circuit)


if __name__ == "__main__":
    for name, measurement in MEASUREMENTS.items():
        Path(__file__).with_name(f"{name}.qasm").write_text(program(measurement), encoding="utf-8")
