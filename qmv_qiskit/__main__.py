"""`python -m qmv_qiskit` is the `qmv` command."""

from .cli.app import main

if __name__ == "__main__":
    main()
