import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qmv_qiskit as qmv
from qmv_qiskit.execution.noise import CalibratedNoise, GivenNoise
from tests.devices import depolarized

MANILA = FakeManilaV2()
WHOLE = NoiseModel.from_backend(MANILA)


@pytest.mark.parametrize("noise", [CalibratedNoise(MANILA.target), GivenNoise(WHOLE)])
def test_the_small_model_gives_the_samples_of_the_whole(noise):
    circuit = QuantumCircuit(5, 2)
    circuit.x(3)
    circuit.delay(200_000, 3)
    circuit.sx(2)
    circuit.cx(3, 2)
    circuit.reset(2)
    circuit.cx(2, 3)
    circuit.measure([2, 3], [0, 1])

    def samples(model):
        job = AerSimulator(noise_model=model).run(
            circuit, shots=3000, seed_simulator=1, memory=True
        )
        return job.result().get_memory()

    assert samples(noise.model_for(circuit)) == samples(WHOLE) != samples(None)


def test_every_form_of_a_device_gives_the_same_fidelity():
    forms = ["fake_manila", "FakeManilaV2", MANILA, AerSimulator.from_backend(MANILA), WHOLE]
    results = [qmv.verify(qmv.bell(), form, qubits=[3, 4], seed=1) for form in forms]
    assert len({result.passes for result in results}) == 1
    assert 0.9 < results[0].fidelity < 0.98


def test_a_label_does_not_hide_a_gate_from_its_noise():
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1, label="mine")
    circuit.h(0)
    result = qmv.verify(qmv.bell(), depolarized(0.2), circuit=circuit, seed=1)
    assert result.fidelity == pytest.approx(0.85, abs=4 * result.standard_error)
