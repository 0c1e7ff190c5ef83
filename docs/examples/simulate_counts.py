"""Write simulated_bell_tomography.csv: counts from a simulation, not from a device.

A perfect Bell measurement whose outcome is replaced by a random one in 4% of the rounds, so that
its fidelity is 0.97, gets tomography's 16 inputs 2,000 times each.
"""

from itertools import product

import numpy as np
from qiskit.quantum_info import Statevector

import qmv_qiskit as qmv

NAMES = {"0": "Z+", "1": "Z-", "+": "X+", "r": "Y+"}


def table() -> str:
    gates = qmv.bell().circuit.remove_final_measurements(inplace=False)
    rng = np.random.default_rng(1)
    lines = [
        "# SIMULATED counts of a Bell measurement with a fidelity of 0.97. No device took them.",
        "prepared_q0,prepared_q1,outcome,count",
    ]
    for first, second in product(NAMES, repeat=2):
        ideal = Statevector.from_label(second + first).evolve(gates).probabilities(decimals=9)
        for outcome, count in enumerate(rng.multinomial(2000, 0.96 * ideal + 0.01)):
            lines.append(f"{NAMES[first]},{NAMES[second]},{outcome:02b},{count}")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    print(table(), end="")
