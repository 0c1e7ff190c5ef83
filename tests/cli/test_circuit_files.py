"""Circuit files of each kind that people bring, as TARGET and as --circuit."""

from pathlib import Path

import pytest
from qiskit import qpy
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qmv_qiskit as qmv

SAMPLES = Path(__file__).parents[3] / "shared" / "inputs"

OWN = {
    "two_registers": """OPENQASM 3; qubit alice; qubit[1] bob; bit[1] sign; bit[1] flip;
        cx alice, bob[0]; h alice; flip = measure bob; sign[0] = measure alice;""",
    "composer_export": """qreg q[7]; creg c[7]; barrier q; cx q[2], q[6]; h q[2];
        measure q[6] -> c[5]; measure q[2] -> c[0];""",
    "native_gates": """OPENQASM 2.0; qreg q[2]; creg c[2]; swap q[1], q[0];
        u(1.5707963, 0, 3.1415927) q[1]; cz q[0], q[1]; u2(0, pi) q; measure q -> c;""",
    "physical_qubits": """output bit[2] m; cx $3, $4; ry(-π/2) $3; z $3;
        m[0] = measure $3; m[1] = measure $4;""",
    "no_readout": "gate swap a, b { cx a, b; h a; } qreg q[2]; swap q[0], q[1];",
    "crossed_bits": "qubit[2] q; bit[2] c; cx q[1], q[0]; h q[1]; c = measure q;",
    "ancilla_parity": """qubit[2] data; qubit[2] probe; bit[2] c; h probe;
        cx probe[0], data; cz probe[1], data; h probe; c = measure probe;""",
    "whole_teleportation": """qubit[3] q; bit z_fix; bit x_fix; h q[1]; cx q[1], q[2];
        cx q[0], q[1]; h q[0]; z_fix = measure q[0]; x_fix = measure q[1];
        if (x_fix == 1) x q[2]; if (z_fix == 1) { z q[2]; }""",
}
NOT_A_BASIS = ("ancilla_parity", "whole_teleportation")
FIDELITY = dict.fromkeys(OWN, 1) | {"crossed_bits": 0.5, "whole_teleportation": 0.25}


@pytest.fixture(params=["own", "sample"])
def file_of(request, tmp_path):
    def path(kind):
        if request.param == "own":
            (tmp_path / "mine.qasm").write_text(OWN[kind], encoding="utf-16", newline="\r\n")
            return tmp_path / "mine.qasm"
        if not SAMPLES.is_dir():
            pytest.skip("the sample files are not beside this checkout")
        return SAMPLES / f"{kind}.qasm"

    return path


@pytest.mark.parametrize("kind", [kind for kind in OWN if kind not in NOT_A_BASIS])
def test_as_target(cli, file_of, kind):
    ran = cli("verify --shots 300 --seed 1 --json", file_of(kind))
    assert (ran.code, ran.err) == (0, "")
    assert (ran.json["passes"], ran.json["entangled"]) == (300, True)
    assert ran.json["beta"] == pytest.approx(1 / 3)
    assert len(ran.json["qubits"]) == 2


@pytest.mark.parametrize("kind", NOT_A_BASIS)
def test_refused_as_target(cli, file_of, kind):
    ran = cli("verify", file_of(kind))
    assert (ran.code, ran.out) == (2, "")
    assert "not a plain measurement of a basis" in ran.err
    assert "--circuit" in ran.err


@pytest.mark.parametrize("kind", OWN)
def test_as_implementation_of_bell(cli, file_of, kind):
    ran = cli("verify bell --shots 1500 --seed 1 --json --circuit", file_of(kind))
    assert ran.code == 0
    error = 4 * ran.json["standard_error"] if FIDELITY[kind] < 1 else 1e-12
    assert ran.json["fidelity"] == pytest.approx(FIDELITY[kind], abs=error)
    assert ("bits 0 and 1 are swapped" in ran.err) if kind == "crossed_bits" else not ran.err


@pytest.mark.parametrize("role", ["", "bell --circuit"])
def test_physical_qubits_are_where_it_runs(cli, file_of, role):
    ran = cli(f"verify --backend fake_manila --shots 50 --json {role}", file_of("physical_qubits"))
    assert ran.json["qubits"] == [3, 4]


@pytest.mark.parametrize("as_target", [True, False])
def test_a_written_swap_really_runs(file_of, as_target):
    # Only the SWAP is noisy, and it leaves nothing of the input.
    noise = NoiseModel(basis_gates=["u", "cz", "swap"])
    noise.add_all_qubit_quantum_error(depolarizing_error(1, 2), "swap")
    path = file_of("native_gates")
    target, circuit = (qmv.from_circuit(path), None) if as_target else (qmv.bell(), path)
    result = qmv.verify(target, noise, circuit=circuit, shots=1000, seed=1)
    assert result.fidelity == pytest.approx(0.25, abs=4 * result.standard_error)


@pytest.mark.parametrize("role", ["", "ejm --circuit"])
def test_qpy(cli, tmp_path, role):
    with (tmp_path / "mine.qpy").open("wb") as file:
        qpy.dump(qmv.ejm().circuit, file)
    assert cli(f"verify --shots 300 --seed 1 --json {role} mine.qpy").json["passes"] == 300


@pytest.mark.parametrize("role", ["", "bell --circuit"])
def test_a_faulty_file_exits_2_with_one_line(cli, tmp_path, role):
    (tmp_path / "mine.qasm").write_text("qubit[2] q;\nentangle q[0], q[1];")
    ran = cli(f"verify {role} mine.qasm")
    assert ran == (2, "", "Error: mine.qasm, line 2: Gate 'entangle' is not defined.\n")
