"""Verify entangled measurements with product states, on Qiskit Aer and IBM Quantum.

The method is from Kun Wang and Masahito Hayashi, "Efficient Verification of Entangled
Measurements with Local States".
"""

from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that `qmv --help` does not wait for Qiskit.
_HOMES = {
    "errors": ("BackendError", "InputError", "QmvError", "QmvWarning"),
    "measurements.base": ("Measurement",),
    "measurements.dense": ("from_basis",),
    "measurements.elegant": ("ejm",),
    "measurements.families": ("bell", "ghz", "graph"),
    "measurements.partial": ("partial_bell",),
    "measurements.recognise": ("from_circuit",),
    "measurements.stabilizers": ("stabilizer",),
    "protocols.base": ("Protocol", "Row"),
    "protocols.choose": ("design",),
    "protocols.custom": ("from_rows",),
    "protocols.symmetry": ("symmetrize", "transport"),
    "protocols.worst": ("worst_case",),
    "analysis.planning": ("Plan",),
    "analysis.result": ("Result",),
    "workflows.planning": ("plan",),
    "workflows.verification": ("submit", "verify"),
    "workflows.resuming": ("resume",),
    "workflows.analysing": ("analyze",),
    "workflows.exact": ("exact_fidelity",),
    "workflows.exporting": ("export",),
    "workflows.surveying": ("survey",),
    "workflows.teleporting": ("teleport",),
    "workflows.sweeping": ("sweep",),
    "display.plots": ("plot",),
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    from importlib import import_module

    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOME_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
