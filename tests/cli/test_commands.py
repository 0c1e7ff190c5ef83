import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import qmv_qiskit as qmv


def test_the_main_job_certifies_and_draws(cli):
    ran = cli("verify bell --backend fake_torino --min-fidelity 0.9 --seed 1 --plot bell.png")
    assert ran.code == 0
    assert ran.out.splitlines()[1].startswith("CERTIFIED")
    assert all(setting in ran.out for setting in ("XX", "YY", "ZZ"))
    assert Path("bell.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_one_object_and_a_saved_run_gives_it_again(cli):
    ran = cli("verify ejm --backend fake_manila --min-fidelity 0.999 --save run.json --json")
    assert (ran.code, ran.json["verdict"]) == (1, "rejected")
    assert cli("analyze run.json --json").json == ran.json
    assert cli("analyze run.json --min-fidelity 0.5").code == 0


def test_plan(cli):
    ran = cli("plan bell --min-fidelity 0.9 --expected-fidelity 0.97 --json --plot plan.svg")
    assert (ran.code, ran.json["shots"], ran.json["max_failures"]) == (0, 195, 7)
    assert "5,625" in cli("plan bell --error-bar 0.01").out


def test_show_gives_the_papers_table(cli):
    rows = {" ".join(row["inputs"]): row["accept"] for row in cli("show bell --json").json["rows"]}
    assert len(rows) == 12
    assert rows["Z+ Z+"] == rows["Z- Z-"] == ["00", "01"]
    assert rows["X+ X-"] == ["01", "11"]
    assert rows["Y+ Y+"] == ["01", "10"]


@pytest.mark.parametrize(
    "target", ["bell:3", "bell:11", "partial:pi/8", "ghz:1000", "graph:0-1,1-2"]
)
def test_show_works_at_any_size(cli, target):
    ran = cli(f"show {target}")
    assert ran.code == 0
    assert 8 < len(ran.out.splitlines()) < 200


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("verify bell:4", "prime"),
        ("verify partial:45", "45"),
        ("verify stabilizer:YY,YX", "anticommute"),
        ("verify bell --min-fidelity 95", "95"),
        ("verify bell --min-fidelity nan", "nan"),
        ("verify bell --confidence 1", "confidence"),
        ("verify bell --shots 0", "shots"),
        ("verify bell --shots many", "many"),
        ("verify bell --qubits 0,0", "twice"),
        ("verify bell --qubits a,b", "a,b"),
        ("verify bell --plot picture.doc", ".png"),
        ("verify bell --backend fake_torino --qubits 15,19", "dead coupler"),
        ("verify bell:11", "d ≤ 7"),
        ("verify ghz:1001", "1,000"),
        ("verify ghz:6 --backend fake_manila", "has 5"),
        ("verify bell --save a.png --plot ./a.png", "both name"),
        ("teleport --backend ideal --save a.png --plot a.png", "both name"),
        ("plan bell --error-bar small", "'small'"),
        ("survey --backend ideal --spacing wide", "'wide'"),
        ("teleport --backend ideal --shots many", "'many'"),
        ("sweep bell --vary shots --values 9 --workers all", "'all'"),
        ("export bell --out lab --seed lucky", "'lucky'"),
        ("analyze run.json --confidence 95%", "'95%'"),
        ("plan bell", "min_fidelity"),
        ("analyze missing.json", "missing.json"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, line, cause):
    ran = cli(line, "--json")
    assert (ran.code, ran.out) == (2, "")
    assert cause in ran.err


def test_analyze_refuses_a_table_before_it_saves(cli):
    counts = Path(__file__).parents[2] / "docs/examples/simulated_bell_tomography.csv"
    ran = cli("analyze --measurement bell --save run.json --csv pairs.csv", counts)
    assert ran.code == 2 and "no survey" in ran.err
    assert not Path("run.json").exists()


def test_the_command_that_export_suggests_can_be_pasted(cli):
    suggested = cli("export bell --shots 20 --out", "my lab").out.rpartition(": ")[2]
    assert Path(shlex.split(suggested)[2]).is_file()


@pytest.mark.parametrize("terminal", [True, False])
def test_a_warning_is_read_once_and_stays_in_redirected_output(cli, monkeypatch, terminal):
    Path("crossed.qasm").write_text(
        "qreg q[2]; creg c[2]; cx q[0], q[1]; h q[0]; measure q[0] -> c[1]; measure q[1] -> c[0];"
    )
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: terminal)
    ran = cli("verify bell --circuit crossed.qasm --shots 20")
    assert ran.err.count("relabelled") == 1
    assert ("relabelled" in ran.out) != terminal


QMV = [sys.executable, "-m", "qmv_qiskit"]


def test_a_closed_pipe_is_not_a_failed_certificate():
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "wb") as closed:
        ran = subprocess.run([*QMV, "show", "bell"], stdout=closed, stderr=subprocess.PIPE)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_output_stays_readable_in_ascii():
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    ran = subprocess.run([*QMV, "show", "bell"], capture_output=True, text=True, env=ascii_only)
    assert "beta = 1/3" in ran.stdout and "+ H +" in ran.stdout
    assert "?" not in ran.stdout and not ran.stderr


@pytest.mark.parametrize("terminal", [True, False])
def test_a_progress_bar_is_drawn_only_on_a_terminal(terminal, monkeypatch):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen := Stream())
    qmv.verify(qmv.bell(), shots=100)
    assert ("Running on ideal" in screen.getvalue()) == terminal


def imported_by(*arguments, cwd=None):
    command = [sys.executable, "-X", "importtime", "-m", "qmv_qiskit", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True, cwd=cwd).stderr
    return {line.rpartition("|")[2].strip().partition(".")[0] for line in log.splitlines()}


def test_help_imports_no_qiskit():
    modules = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"qiskit", "numpy"}


def test_analyze_imports_no_simulator_and_no_client(cli):
    cli("verify bell --shots 100 --save run.json")
    modules = imported_by("analyze", "run.json")
    assert "scipy" in modules
    assert not modules & {"qiskit_aer", "qiskit_ibm_runtime"}
