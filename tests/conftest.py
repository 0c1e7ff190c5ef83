import json
import os
from typing import NamedTuple

import pytest
from hypothesis import settings

# The tests run in parallel, and on circuits too small for threads to help.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


class Ran(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `qmv` in this process, in an empty directory. One string is split at its spaces."""
    from qmv_qiskit.cli.app import run

    monkeypatch.chdir(tmp_path)

    def command(line, *more):
        capsys.readouterr()
        code = run([*line.split(), *map(str, more)])
        return Ran(code, *capsys.readouterr())

    return command
