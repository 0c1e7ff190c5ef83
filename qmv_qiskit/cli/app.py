"""The `qmv` command."""

import codecs
import io
import pkgutil
import sys
import unicodedata
import warnings
from importlib import import_module
from typing import Annotated

import typer

from .. import __version__
from ..errors import InputError, QmvError, QmvWarning
from . import commands, output

BAD_INPUT, BACKEND_FAILED = 2, 3
_SPELT = {"≥": ">=", "≤": "<=", "–": "-", "−": "-", "×": "x", "…": "...", "■": "*"}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"qmv-qiskit {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Verify an entangled measurement with product states: a fidelity, a bound and a verdict.

    Start with: qmv verify bell --backend fake_torino --min-fidelity 0.9

    Exit codes: 0 certified or no threshold, 1 not certified, 2 bad input, 3 a backend's failure
    or an unfinished job.
    """


def build() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    modules = {name: import_module(f".{name}", commands.__name__) for name in names}
    for name in sorted(names, key=lambda name: modules[name].POSITION):
        app.command(name)(getattr(modules[name], name))
    return app


def run(arguments: list[str]) -> int:
    """Run one command line, and return its exit code."""
    output.warned.clear()
    with warnings.catch_warnings():
        warnings.showwarning = output.show_warning
        warnings.simplefilter("always", QmvWarning)
        try:
            build()(arguments, prog_name="qmv")
        except SystemExit as stop:
            return int(stop.code or 0)
        except QmvError as error:
            output.note(f"Error: {error}")
            return BAD_INPUT if isinstance(error, InputError) else BACKEND_FAILED
    return 0


def _in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Spell a character that the stream's encoding lacks, as a Windows code page lacks β."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        spelt = name.split()[-1].lower()
    elif name.startswith("BOX"):
        spelt = "+" if " AND " in name else "|" if "VERTICAL" in name else "-"
    else:
        spelt = _SPELT.get(character, "?")
    return spelt, error.start + 1


def main() -> None:
    codecs.register_error("qmv", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="qmv")
    try:
        code = run(sys.argv[1:])
    except Exception:
        # Python's own code for a crash is 1, which a script would read as "not certified".
        sys.excepthook(*sys.exc_info())
        code = BACKEND_FAILED
    sys.exit(code)
