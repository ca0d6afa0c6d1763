"""Plots the error at the end against CPU time, for phistep and the strongest peers."""

import tempfile
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

import sundials_peer
from measure import LONGEST, Problem, Solver

DECADES = range(1, 11)
# The first of the peers of a race, which are the likely winners.
SHOWN_PEERS = 4
# A curve ends once a run takes this many CPU seconds, or is this accurate.
SLOWEST = 1.2
FINEST = 1e-9
# A name, its problem, and phistep on that.
Race = tuple[str, Problem, Solver]


def plot(races: list[Race], path: Path) -> None:
    figure, panels = plt.subplots(
        1, len(races), figsize=(3.3 * len(races), 3.9), sharey=True, squeeze=False
    )
    for panel, (name, problem, phistep) in zip(panels[0], races, strict=True):
        with tempfile.TemporaryDirectory() as temporary:
            folder, peers = Path(temporary), sundials_peer.PEERS[name].split()
            reference, _ = sundials_peer.prepare(name, problem, folder, accuracy=1e-6)
            draw(panel, curve(phistep, reference), "phistep", "black")
            for index, peer in enumerate(peers[:SHOWN_PEERS]):
                points = curve(partial(sundials_peer.solve, folder, peer), reference)
                draw(panel, points, sundials_peer.DESCRIPTIONS[peer], f"C{index}")
        panel.set(title=name, xlabel="CPU seconds", ylim=(FINEST / 10, 1e-1))
        panel.grid(alpha=0.3)
    panels[0, 0].set_ylabel("maximum error")
    legend = panels[0, 0].get_legend_handles_labels()
    figure.legend(*legend, loc="lower center", ncols=3, frameon=False, fontsize="small")
    figure.tight_layout(rect=(0, 0.12, 1, 1))
    figure.savefig(path, dpi=90, metadata={"Software": None})


def curve(solve: Solver, reference: np.ndarray) -> Iterator[tuple[float, float]]:
    """The best time of three and the error, for each decade of the tolerance."""
    for decade in DECADES:
        runs = [solve(10.0**-decade, LONGEST) for _ in range(3)]
        if (field := runs[0].field) is None:
            continue
        seconds, error = min(run.seconds for run in runs), float(np.abs(field - reference).max())
        yield seconds, error
        if seconds > SLOWEST or error < FINEST:
            return


def draw(panel: Axes, points: Iterable[tuple[float, float]], label: str, colour: str) -> None:
    panel.loglog(*zip(*points, strict=True), marker="o", markersize=3, color=colour, label=label)
