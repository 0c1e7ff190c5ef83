"""The other tests rest on the stand-in refusing what IBM would, and on its guard."""

import socket

import pytest
from qiskit import QuantumCircuit
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.exceptions import IBMRuntimeError


def coupling(first, second):
    circuit = QuantumCircuit(5, 1)
    circuit.cx(first, second)
    circuit.measure(second, 0)
    return circuit


@pytest.mark.parametrize(
    ("pair", "shots", "options", "cause"),
    [
        ((0, 2), 10, {}, "has no cx"),
        ((0, 1), 10**7 + 1, {}, "too many"),
        ((0, 1), 10**6, {"execution": {"rep_delay": 0.02}}, "too many"),
        ((0, 1), 10, {"environment": {"job_tags": list("abcdefghi")}}, "8 tags"),
        ((0, 1), 10, {"environment": {"job_tags": ["a" * 87]}}, "86 characters"),
    ],
)
def test_it_refuses_what_the_client_lets_through(ibm, pair, shots, options, cause):
    with pytest.raises(IBMRuntimeError, match=cause):
        Sampler(ibm.backend(), options).run([coupling(*pair)], shots=shots)
    assert ibm.jobs == []


def test_it_takes_five_jobs_a_minute(ibm):
    sampler = Sampler(ibm.backend())
    for _ in range(5):
        sampler.run([coupling(0, 1)])
    with pytest.raises(IBMRuntimeError, match="429"):
        sampler.run([coupling(0, 1)])


def test_another_server_of_the_test_is_out_of_reach(ibm, spawn):
    with socket.create_server(("127.0.0.1", 0)) as other, socket.socket() as client:
        address = other.getsockname()
        with pytest.raises(PermissionError):
            client.connect(address)
        child = spawn(
            ["-c", f"import socket; socket.create_connection({address})"], program="python"
        )
        assert "only its own server" in child.communicate()[1]
    assert ibm.refused.pop() == address
