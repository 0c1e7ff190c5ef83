"""The errors and warnings that the package raises."""

import importlib
import warnings
from types import ModuleType


class QmvError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(QmvError, ValueError):
    """An argument or a file is wrong, or past a limit."""


class BackendError(QmvError):
    """The backend failed, or its job is unfinished."""


class QmvWarning(UserWarning):
    """The run goes on, but its result may not mean what was intended."""


def warn(message: str) -> None:
    """Issue a `QmvWarning`."""
    warnings.warn(message, QmvWarning, stacklevel=3)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"{purpose} needs {module}. Run: pip install {module} "
            f'(or, in the qmv-qiskit checkout, pip install ".[{extra}]")'
        ) from None
