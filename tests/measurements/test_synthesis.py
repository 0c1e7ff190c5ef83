import pytest
from qiskit.quantum_info import Clifford, random_clifford

import qmv_qiskit as qmv
from qmv_qiskit.measurements.implementation import implementation


def as_run(target):
    return implementation(target.circuit, target.num_qubits, verbatim=False).circuit


@pytest.mark.parametrize(
    ("generators", "gates"),
    [
        ("ZI,IZ", 0),
        ("XII,IIY,IZI", 0),
        ("ZZ,XX", 1),
        ("-YY,XX", 1),
        ("XXXXX,ZZIII,IZZII,IIZZI,IIIZZ", 4),
        ("XZIII,ZXZII,IZXZI,IIZXZ,IIIZX", 4),
    ],
)
def test_no_gate_is_spent_on_the_order_of_the_generators(generators, gates):
    circuit = as_run(qmv.stabilizer(generators))
    assert circuit.num_nonlocal_gates() == gates
    assert qmv.from_circuit(circuit).to_dict()["generators"] == generators.split(",")


def test_a_large_dense_basis_is_read_by_its_circuit():
    clifford = random_clifford(60, seed=1)
    target = qmv.stabilizer(clifford)
    undone = Clifford(target.circuit.remove_final_measurements(inplace=False)).adjoint()
    assert undone.to_labels(mode="S") == clifford.to_labels(mode="S")
    assert (
        qmv.from_circuit(as_run(target)).to_dict()["generators"] == target.to_dict()["generators"]
    )
