"""The manual's examples run, its links lead somewhere, and its reference is complete."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

import qmv_qiskit as qmv
from qmv_qiskit.cli.app import build

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"(?:^<!-- ([^\n]*) -->\n+)?^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
SKIPPED = ("needs an account", "not run", "slow")


def script_of(page):
    """The page's Python blocks and `qmv` lines as one program."""
    lines = []
    for mark, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if mark in SKIPPED:
            continue
        if language == "python":
            lines.append(code)
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("qmv "):
                    arguments = shlex.split(line, comments=True)[1:]
                    lines.append(f"assert _qmv({arguments!r}) in (0, 1), {line!r}")
    return "\n".join(lines)


@pytest.mark.parametrize("page", list(filter(script_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    from qmv_qiskit.cli.app import run

    for folder in ("circuits", "docs/examples"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    Path("page.py").write_text(script_of(page), encoding="utf-8")
    runpy.run_path("page.py", {"_qmv": run})
    assert "Traceback" not in capsys.readouterr().err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    links = re.findall(r"\]\((?!https?:|#)([^)#\s]+)", prose)
    assert [link for link in links if not (page.parent / link).exists()] == []


def test_the_reference_covers_every_public_name_and_flag():
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    commands = typer.main.get_command(build()).commands
    flags = {o for command in commands.values() for p in command.params for o in p.opts if "-" in o}
    words = {*qmv.__all__, *qmv.Result.__dataclass_fields__, *qmv.Plan.__dataclass_fields__}
    words |= flags | {f"qmv {name}" for name in commands}
    assert {word for word in words if not re.search(rf"`(qmv\.)?{word}\b", reference)} == set()


def test_completion_offers_the_public_names_and_no_inner_module():
    qmv.bell()  # loads some of them
    assert {"verify", "Result", "__version__"} <= set(dir(qmv))
    assert not {"measurements", "checks", "lazy_loader"} & set(dir(qmv))
