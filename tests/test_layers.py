"""A layer imports only the layers above it, and execution and analysis never meet."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import pytest

import qmv_qiskit

ROOT = Path(qmv_qiskit.__file__).parent
RANKS = {
    "measurements": 1,
    "protocols": 2,
    "records": 3,
    "execution": 4,
    "analysis": 4,
    "workflows": 5,
    "display": 6,
    "cli": 7,
    "__main__": 8,
}
BACKEND_PACKAGES = ("qiskit_aer", "qiskit_ibm_runtime")


def imports(path, package):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def violations(path, relative):
    layer = relative.parts[0].removesuffix(".py")
    for name in imports(path, ".".join(("qmv_qiskit", *relative.parent.parts))):
        top, other = [*name.split("."), ""][:2]
        backwards = other in RANKS and other != layer and RANKS[other] >= RANKS.get(layer, 0)
        if top == "qmv_qiskit" and (backwards or other in qmv_qiskit.__all__):
            yield f"{relative} imports {name}"
        if top in BACKEND_PACKAGES and layer != "execution":
            yield f"{relative} imports {name}"


def test_imports_run_one_way():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} | {"__main__"} == set(RANKS)
    assert [
        v for path in ROOT.rglob("*.py") for v in violations(path, path.relative_to(ROOT))
    ] == []


@pytest.mark.parametrize(
    "line", ["from ..execution import aer", "from .. import cli", "import qiskit_aer"]
)
def test_a_wrong_import_is_noticed(tmp_path, line):
    (tmp_path / "file.py").write_text(line)
    assert list(violations(tmp_path / "file.py", Path("analysis/file.py")))


def test_experiments_use_the_public_names_alone():
    scripts = list((Path(__file__).parents[1] / "experiments").rglob("*.py"))
    names = {name for script in scripts for name in imports(script, "experiments")}
    public = {"qmv_qiskit", *(f"qmv_qiskit.{name}" for name in qmv_qiskit.__all__)}
    assert "qmv_qiskit" in names
    assert {name for name in names if name.startswith("qmv_qiskit")} <= public
