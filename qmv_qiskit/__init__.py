"""Verify entangled measurements with product states, on Qiskit Aer and IBM Quantum.

The method is from Kun Wang and Masahito Hayashi, "Efficient Verification of Entangled
Measurements with Local States".
"""

import lazy_loader

__version__ = "0.1.0"

# The public names are in __init__.pyi. They load on first use, so that `qmv --help` does not wait
# for Qiskit.
__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
