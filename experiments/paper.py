"""The paper's round counts, met by simulated worst-case devices, and our counts beside them."""

import math

import common
import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import block_diag
from scipy.stats import binomtest

import qmv_qiskit as qmv

DELTA = 0.05
FAMILIES = {
    "Bell": qmv.bell(),
    "Bell, d = 3": qmv.bell(3),
    "partial, γ = π/8": qmv.partial_bell(math.pi / 8),
    "EJM, κ = 0": qmv.ejm(),
    "GHZ-3": qmv.ghz(3),
}


def worst_device(target: qmv.Measurement, epsilon: float) -> QuantumCircuit:
    """The ideal circuit, but with probability ε an ancilla adds 1 to party 0's digit.

    Its fidelity is 1 − ε. The paper's protocols are linear, so no such device passes more often.
    """
    n, width = target.num_qubits, target.qubits_per_party
    shift = np.eye(2**width)
    shift[: target.d, : target.d] = np.roll(np.eye(target.d), 1, axis=0)
    device = QuantumCircuit(n + 1, n)
    device.compose(target.circuit.remove_final_measurements(inplace=False), range(n), inplace=True)
    device.ry(2 * math.asin(math.sqrt(epsilon)), n)
    device.unitary(block_diag(np.eye(2**width), shift), [*range(width), n])
    device.measure(range(n), range(n))
    return device


def rounds(target: qmv.Measurement, epsilon: float, strategy: str) -> int:
    planned = qmv.plan(target, min_fidelity=1 - epsilon, confidence=1 - DELTA, strategy=strategy)
    return planned.all_pass_shots


def against_epsilon(quick: bool) -> common.Table:
    """The paper's N, and the N at which the simulated device passes with probability δ."""
    table = []
    for number, (family, target) in enumerate(FAMILIES.items()):
        swept = qmv.sweep(
            target,
            vary=lambda epsilon, target=target: {
                "circuit": worst_device(target, epsilon),
                "shots": round((2_000 if quick else 10_000) / epsilon),
            },
            values=[0.05, 0.2] if quick else [0.005, 0.01, 0.02, 0.05, 0.1, 0.2],
            strategy="paper",
            seed=number,
        )
        table += [
            {
                "family": family,
                "epsilon": row.value,
                "exact_fidelity": row.exact,
                "paper_rounds": rounds(target, row.value, "paper"),
                "simulated_rounds": math.log(DELTA) / math.log(row.passes / row.shots),
            }
            for row in swept.rows
        ]
    return table


def false_certificates(quick: bool, epsilon: float = 0.05) -> common.Table:
    """How often the all-pass rule certifies a device that is exactly at its threshold."""
    table = []
    for number, (family, target) in enumerate(FAMILIES.items()):
        swept = qmv.sweep(
            target,
            vary=lambda epsilon, target=target: worst_device(target, epsilon),
            values=[epsilon],
            repetitions=4 if quick else 500,
            min_fidelity=1 - epsilon,
            confidence=1 - DELTA,
            rule="all-pass",
            strategy="paper",
            workers=common.workers(quick),
            seed=100 + number,
        )
        runs, shots = len(swept.rows), swept.rows[0].shots
        certified = sum(row.verdict == "certified" for row in swept.rows)
        low, high = binomtest(certified, runs).proportion_ci()
        table.append(
            {
                "family": family,
                "epsilon": epsilon,
                "rounds": shots,
                "runs": runs,
                "bound": qmv.worst_case(qmv.design(target, "paper"), epsilon) ** shots,
                "certified_share": certified / runs,
                "low": low,
                "high": high,
            }
        )
    return table


def beside_ours(quick: bool, epsilon: float = 0.01) -> common.Table:
    """N under both strategies, across the EJM's angle and the size of stabilizer bases."""
    sizes = range(2, 5 if quick else 13)
    targets = [("EJM", k, qmv.ejm(k)) for k in np.linspace(0, math.pi / 2, 3 if quick else 13)]
    targets += [("GHZ", n, qmv.ghz(n)) for n in sizes]
    targets += [("line graph", n, qmv.graph((i, i + 1) for i in range(n - 1))) for n in sizes]
    return [
        {"family": family, "kappa_or_n": float(value)}
        | {f"{name}_rounds": rounds(target, epsilon, name) for name in ("paper", "best")}
        for family, value, target in targets
    ]


def draw(scaling: common.Table, false: common.Table, ours: common.Table) -> common.Figure:
    figure = common.new_figure(10, 7.5)
    (left, right), (angle, size) = figure.subplots(2, 2)
    for family, colour, marker in zip(FAMILIES, common.COLOURS, "osx^D", strict=True):
        names = "epsilon", "paper_rounds", "simulated_rounds"
        epsilon, paper, simulated = common.columns(scaling, *names, family=family)
        left.loglog(epsilon, paper, color=colour, linewidth=1)
        left.loglog(epsilon, simulated, marker, color=colour, fillstyle="none", label=family)
    left.set(xlabel="infidelity ε", ylabel="rounds N at δ = 0.05")
    left.set_title("The paper's N (lines), and worst devices (marks)")
    common.plain_log_axes(left, epsilon)

    share, low, high = map(np.array, common.columns(false, "certified_share", "low", "high"))
    label = f"{false[0]['runs']} runs, with a 95% interval"
    errors = [share - low, high - share]
    right.errorbar(share, list(FAMILIES), xerr=errors, fmt="o", color=common.BLUE, label=label)
    right.axvline(DELTA, color=common.GREY, linestyle="--", label="δ")
    right.set(xlabel="share of all-pass runs certified", xlim=(0, None), ylim=(5.3, -0.5))
    right.set_title(f"A worst device at the threshold, ε = {false[0]['epsilon']}")

    names = "kappa_or_n", "paper_rounds", "best_rounds"
    for axes, family, colour in [
        (angle, "EJM", common.BLUE),
        (size, "GHZ", common.BLUE),
        (size, "line graph", common.GREEN),
    ]:
        value, paper, best = common.columns(ours, *names, family=family)
        if family != "line graph":  # the paper has one count for every stabilizer basis
            axes.plot(value, paper, "s--", color=common.ORANGE, fillstyle="none", label="paper")
        axes.plot(value, best, ".-", color=colour, label=f"best: {family}")
        axes.set_ylabel("rounds N at ε = 0.01, δ = 0.05")
    angle.set(xlabel="κ (radians)", title="The elegant joint measurement")
    size.set(xlabel="qubits n", title="Stabilizer bases")
    size.locator_params("x", integer=True)
    for axes in figure.axes:
        axes.legend(frameon=False, loc="lower right" if axes is right else "best")
    return figure


def main(arguments: list[str] | None = None) -> None:
    options = common.parser(__doc__).parse_args(arguments)
    tables = {
        "paper": against_epsilon(options.quick),
        "paper_false_certificates": false_certificates(options.quick),
        "paper_beside_ours": beside_ours(options.quick),
    }
    for name, table in tables.items():
        common.show(table)
        common.save_table(table, options.out / f"{name}.csv")
    common.save_figure(draw(*tables.values()), options.out / "paper.png")


if __name__ == "__main__":
    main()
