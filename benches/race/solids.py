"""The race on tetrahedra: time against scikit-fem, growth with the size, and memory."""

import resource
import shutil
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import skfem_peer
from command import Phistep
from measure import LONGEST, Entry, Report, time_to_accuracy

# The error in time, relative to the largest temperature. That in space is larger.
ACCURACY = 1e-4
# The cells along an edge of the cube on which the peer is tuned, and of those that are timed.
TUNING, SIZES = 13, (26, 58)


def race(phistep: Phistep, report: Report) -> list[tuple[int, Entry, Entry, float]]:
    """For each size: the nodes, both entries, and the most bytes that phistep has held."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(shutil.copy(Path(__file__).with_name("insert.toml"), folder))
        mesh, solve = problem.with_suffix(".msh"), partial(phistep.solve_on_one_thread, problem)
        skfem_peer.write_mesh(mesh, TUNING)
        reference = np.asarray(solve(1e-7, LONGEST).field)
        steps, order, grading = skfem_peer.fewest_steps(mesh, reference, ACCURACY, report)
        for cells in SIZES:
            nodes = skfem_peer.write_mesh(mesh, cells)
            reference = np.asarray(solve(1e-2 * ACCURACY, 10 * LONGEST).field)
            ours = time_to_accuracy(solve, reference, ACCURACY, LONGEST, reference.max())
            held = 1024.0 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
            peers = [
                accurate(mesh, steps, (order, grading, preconditioner), reference)
                for preconditioner in ("Jacobi", "PyAMG")
            ]
            report("\n".join(f"{nodes} nodes: {entry}" for entry in [ours, *peers]))
            rows.append((nodes, ours, min(peers, key=lambda entry: entry.seconds), held))
    return rows


def accurate(mesh: Path, steps: int, settings: skfem_peer.Settings, reference: np.ndarray) -> Entry:
    """The peer in so many `steps`, or in more if those miss the accuracy on this mesh."""
    while True:
        run = skfem_peer.solve(mesh, steps, settings, ACCURACY)
        error = np.abs(run.field - reference).max() / reference.max()
        if error <= ACCURACY:
            return Entry(run.seconds, run.method, f"error {error:.1e}")
        if steps > 200:
            raise RuntimeError("scikit-fem does not converge to the result of phistep")
        steps += 1 + steps // 8
