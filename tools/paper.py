"""Redraw the figures of Ghosh and Bhasin (arXiv 2508.21586v1), and rerun their noise table.

    python tools/paper.py [FOLDER] [--trials N]

docs/paper.md discusses the results.
"""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from verifier import Design, SimulationResult, simulate

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
PRINTED = {0.001: 0.99, 0.01: 0.95, 0.05: 0.86, 0.08: 0.75, 0.1: 0.68}  # Table I: P_avg by variance
WINDOW = (0.0, 20.0)
SEED = 1
BOUND: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def example(name: str) -> Design:
    return Design.load(EXAMPLES / f"paper-example-{name}.toml")


def probe(envelope: Mapping[str, Any], duration: float, r: str = "0") -> SimulationResult:
    """A run that shows an envelope as phi_u. The gain's ball is too small to matter, so u is r after saturation."""
    design = Design(
        plant={"A": [[-1]], "B": [[1]]},
        reference={"A": [[-1]], "B": [[1]], "r": [r]},
        constraints={"input": dict(envelope)},
        controller={"Kx_bound": 1e-9, "Q": 1, "rate_sign": 0},
        simulation={"duration": duration, "sample_time": duration / 2000},
    )
    return simulate(design)


def ppf(kappa: float, nu: float) -> dict[str, Any]:
    return {"kind": "ppf", "initial": 2, "final": 0.1, "kappa": kappa, "nu": nu}


def saturation() -> Figure:
    """Figure 1. The paper gives the envelope; the signal is ours."""
    run = probe({"kind": "exponential", "initial": 5, "final": 0.2, "rate": 1}, 6, "4*exp(-0.5*t)*sin(5*t)").trajectory
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(run.t, run.r, color="silver", label="$v$, asked for")
    axes.plot(run.t, run.u, label="$u$, applied")
    axes.plot(run.t, run.phi_u, label=r"$\pm\phi_u = \pm(4.8e^{-t} + 0.2)$", **BOUND)
    axes.plot(run.t, -run.phi_u, **BOUND)
    axes.set(xlabel="t (s)", title="Saturation")
    axes.legend()
    return figure


def barrier() -> Figure:
    """Figure 2: the barrier function of a scalar error, with a fixed bound and along a shrinking one."""
    run = probe(ppf(1, 1), 10).trajectory
    share = np.tanh(np.linspace(-3, 3, 301))
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    fixed, shrinking = figure.subplots(1, 2, sharey=True)
    for axes, times in ((fixed, [0]), (shrinking, [0, 1, 3, 10])):
        for time in times:
            bound = np.interp(time, run.t, run.phi_u)
            (line,) = axes.plot(bound * share, -np.log1p(-(share**2)), label=f"t = {time} s")
            axes.vlines([-bound, bound], 0, 5, color=line.get_color(), linestyle=":", linewidth=1)
    fixed.set(xlabel="e", ylabel=r"$\log\,(\phi^2 / (\phi^2 - e^2))$", ylim=(0, 4.5), title="(a) A fixed bound")
    shrinking.set(xlabel="e", title="(b) A shrinking bound")
    shrinking.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def performance() -> Figure:
    """Figure 3: performance functions from 2 to 0.1, each with the time at which it reaches 0.2."""
    figure = Figure(figsize=(9, 3.5), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    for axes, pairs in ((left, [(0.5, 1), (1, 1), (2, 1), (5, 1)]), (right, [(1, 0.8), (1, 1), (1, 2), (1, 4)])):
        for kappa, nu in pairs:
            run = probe(ppf(kappa, nu), 40).trajectory
            reached = np.interp(-0.2, -run.phi_u, run.t)
            (line,) = axes.plot(run.t, run.phi_u, label=rf"$\kappa$ = {kappa}, $\nu$ = {nu}: {reached:.1f} s")
            axes.plot(reached, 0.2, "o", color=line.get_color())
        axes.axhline(0.2, **BOUND)
        axes.legend(title="Time to reach 0.2")
    left.set(xlabel="t (s)", ylabel=r"$\phi$", ylim=(0, 2.05), title=r"(a) Varying $\kappa$")
    right.set(xlabel="t (s)", title=r"(b) Varying $\nu$")
    return figure


def draw_run(row: Sequence[Axes], title: str, result: SimulationResult) -> None:
    """The state, the error and the input. A runaway is drawn until its error is five times the envelope's peak."""
    run = result.trajectory
    shown = np.maximum.accumulate(run.error_norm) <= 5 * run.phi_e.max()
    t = run.t[shown]
    state, error, effort = row
    for i in range(run.x.shape[1]):
        state.plot(t, run.x[shown, i], color=f"C{i}", linewidth=1, label=f"$x_{i + 1}$")
        state.plot(t, run.x_r[shown, i], color=f"C{i}", linewidth=1, linestyle=":")
    error.plot(t, run.error_norm[shown], linewidth=1, label="$|e|$")
    error.plot(t, run.phi_e[shown], label=r"$\phi_e$", **BOUND)
    error.set_ylim(0, 1.3 * run.phi_e.max())
    if result.first_violation is not None:
        error.axvline(
            result.first_violation, color="C3", linewidth=1, label=f"broken at {result.first_violation:.2f} s"
        )
    effort.plot(t, run.input_norm[shown], linewidth=0.6, label="$|u|$")
    effort.plot(t, run.phi_u[shown], label=r"$\phi_u$", **BOUND)
    effort.set_ylim(bottom=0)
    state.set_ylabel(title)
    for axes in row:
        axes.legend(fontsize="small", loc="best", ncols=2 if axes is state else 1)


def panels(runs: Mapping[str, SimulationResult]) -> Figure:
    """Figure 4: one row for each run."""
    figure = Figure(figsize=(11, 2.5 * len(runs)), layout="constrained")
    grid = figure.subplots(len(runs), 3, squeeze=False)
    for row, (title, result) in zip(grid, runs.items(), strict=True):
        draw_run(row, title, result)
    for index, axes in enumerate(grid.flat):
        axes.set_title(f"({chr(ord('a') + index)}) {('State (reference dotted)', 'Error', 'Input')[index % 3]}")
    for axes in grid[-1]:
        axes.set_xlabel("t (s)")
    return figure


def density(variance: float = 0.05) -> Figure:
    """Figure 5: the density of the noise on one state, against the first and last values of the error envelope."""
    envelope = example("2-noise").to_dict()["constraints"]["error"]
    noise = np.linspace(-1, 1, 401)
    figure = Figure(figsize=(6, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(noise, stats.norm.pdf(noise, scale=variance**0.5), label=rf"$\sigma^2$ = {variance}")
    for key, style in (("initial", "--"), ("final", ":")):
        bound = float(envelope[key])
        axes.vlines([-bound, bound], 0, 2, color="black", linestyle=style, linewidth=1, label=rf"{key} $\pm\phi_e$")
    axes.set(xlabel="Noise on one state", ylabel="Density", ylim=(0, 2), title="Measurement noise")
    axes.legend()
    return figure


def noise_table(trials: int) -> str:
    """P_avg beside Table I, in Markdown.

    h > 0 needs |e + noise| < phi_e, which is likeliest at e = 0. So chi-square gives a ceiling for every controller.
    """
    design = example("2-noise")
    step = float(design.to_dict()["simulation"]["sample_time"])
    lines = [
        "| Variance | Printed | Ours | 95 % interval | Ceiling over the window | Ceiling at t = 0 | Failed trials |",
        "|---|---|---|---|---|---|---|",
    ]
    for variance, printed in PRINTED.items():
        result = simulate(design.replace({"noise.variance": variance}), trials=trials, seed=SEED, window=WINDOW)
        if result.p_avg_interval is None or not result.completed:
            raise SystemExit(f"The run at variance {variance} gave no P_avg: {result.summary}")
        run, (low, high) = result.trajectory, result.p_avg_interval
        envelope = np.interp(np.arange(*WINDOW, step), run.t, run.phi_e)
        ceiling = stats.chi2.cdf(envelope**2 / variance, run.x.shape[1])
        lines.append(
            f"| {variance} | {printed} | {result.p_avg:.4f} | {low:.4f} to {high:.4f} | {ceiling.mean():.4f} "
            f"| {ceiling.max():.3f} | {result.failed_trials} |"
        )
    method = f"{trials} trials, seed {SEED}, sampled every {step:g} s, over t from {WINDOW[0]:g} to {WINDOW[1]:g} s."
    return "\n".join([method, "", *lines, ""])


def figures() -> dict[str, Figure]:
    printed = {
        "Example 1": simulate(example("1")),
        r"Example 2, $\Gamma$ = 2": simulate(example("2").replace({"controller.Gamma": 2})),
        r"Example 2, $\sigma^2$ = 0.05": simulate(example("2-noise"), seed=SEED),
    }
    certified = {f"Example {number}, certified": simulate(example(f"{number}-certified")) for number in (1, 2)}
    return {
        "1-saturation": saturation(),
        "2-barrier": barrier(),
        "3-performance": performance(),
        "4-examples": panels(printed),
        "4-examples-certified": panels(certified),
        "5-noise": density(),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Redraw the paper's figures, and rerun its noise table.")
    parser.add_argument("folder", nargs="?", type=Path, default=Path("build/paper"), help="default: build/paper")
    parser.add_argument("--trials", type=int, default=1000, help="for each variance; default: 1000")
    options = parser.parse_args()
    if options.trials < 2:
        parser.error("an interval takes at least 2 trials")
    options.folder.mkdir(parents=True, exist_ok=True)
    for name, figure in figures().items():
        figure.savefig(options.folder / f"figure-{name}.png", dpi=100)
    table = noise_table(options.trials)
    (options.folder / "noise-table.md").write_text(table, encoding="utf-8")
    print(f"{table}\nThe figures and the table are in {options.folder}.")


if __name__ == "__main__":
    main()
