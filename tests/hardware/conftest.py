import os
import subprocess
import sysconfig
from pathlib import Path

import pytest

from tests import loopback
from tests.standin import StandIn


@pytest.fixture
def ibm(tmp_path, monkeypatch):
    """The stand-in for IBM Quantum, and an empty working directory."""
    monkeypatch.chdir(tmp_path)
    with StandIn() as server:
        yield server


@pytest.fixture
def home(ibm, tmp_path_factory):
    """A user's directory, whose `sitecustomize` confines a new process to the stand-in."""
    folder = tmp_path_factory.mktemp("home")
    (folder / "sitecustomize.py").write_text(
        Path(loopback.__file__).read_text() + f"\nguard = confined({ibm.port})\nguard.__enter__()\n"
    )
    return folder


@pytest.fixture
def spawn(ibm, home):
    """Start the installed `qmv` command. With `account=False` no variable holds an account."""
    processes = []

    def start(line, *, account=True, program="qmv"):
        variables = {
            name: value
            for name, value in os.environ.items()
            if account or not name.startswith("QISKIT_IBM_")
        }
        variables |= dict.fromkeys(("HOME", "USERPROFILE", "PYTHONPATH"), str(home))
        arguments = line.split() if isinstance(line, str) else line
        processes.append(
            subprocess.Popen(
                [Path(sysconfig.get_path("scripts")) / program, *arguments],
                env=variables,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                encoding="utf-8",
            )
        )
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()
