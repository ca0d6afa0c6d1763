"""Races the Python package against the same call from Rust, against py-pde and against SciPy.

All times are by the wall clock, and each side may use all cores.
"""

import argparse
import subprocess
import timeit
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

import numpy as np
import phistep
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from measure import print_table

Matrix: TypeAlias = np.ndarray | sparse.csr_array

SMALL = ["fisher", "nafems-t3"]
SIZES = [10, 100, 1000, 10**4, 10**5, 10**6]
MAX_DENSE = 1000
TOLERANCE = 1e-12


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("timer", type=Path, help="a release build of the example time_solve")
    parser.add_argument("races", nargs="*", help="all by default: rust, expmv, py-pde")
    options = parser.parse_args()
    races = options.races or ["rust", "expmv", "py-pde"]
    warnings.simplefilter("ignore", phistep.SolverWarning)
    if "rust" in races:
        columns = ["Example", "Rust, ms", "Python, ms", "Ratio"]
        print_table("A small solve", columns, (against_rust(options.timer, name) for name in SMALL))
    if "expmv" in races:
        columns = ["Matrix", *(f"{rows:,}" for rows in SIZES)]
        print_table("The time of expm_multiply over that of expmv, by rows", columns, actions())
    if "py-pde" in races:
        import pde_peer  # Only this race needs py-pde.

        columns = ["Problem", "phistep", "Time, s", "py-pde", "Time, s", "Ratio"]
        print_table(f"At a relative error of {pde_peer.ACCURACY:g}", columns, pde_peer.race())


def against_rust(timer: Path, name: str) -> list[str]:
    # The time of a process varies with the cores on which its threads happen to start.
    rust = min(float(subprocess.check_output([timer, name])) for _ in range(5))
    python = min(timeit.repeat(partial(phistep.solve, name), number=1, repeat=200))
    return [f"`{name}`", f"{1e3 * rust:.2f}", f"{1e3 * python:.2f}", f"{python / rust:.2f}"]


def stencil(rows: int, weights: list[float]) -> sparse.csr_array:
    return sparse.diags_array(weights, offsets=[-1, 0, 1], shape=(rows, rows), format="csr")


def plane(rows: int) -> sparse.csr_array:
    """The Laplacian on a grid of about so many nodes."""
    line = stencil(round(rows**0.5), [1.0, -2.0, 1.0])
    return sparse.kronsum(line, line, format="csr")


def scattered(rows: int) -> sparse.csr_array:
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(rows), 5), rng.integers(rows, size=5 * rows)
    return sparse.csr_array((rng.normal(size=5 * rows) / 3, places), shape=(rows, rows))


MATRICES: dict[str, Callable[[int], Matrix]] = {
    "Diffusion in a plane, norm 80": lambda rows: 10 * plane(rows),
    "The same, norm 1": lambda rows: plane(rows) / 8,
    "Schrödinger, norm 20": lambda rows: 2.5j * plane(rows),
    "Advection and diffusion, norm 40": lambda rows: stencil(rows, [15.0, -20.0, 5.0]),
    "Random, five entries a row": scattered,
    "Random, dense": lambda rows: np.random.default_rng(0).normal(size=(rows, rows)) / rows**0.5,
}


def actions() -> Iterator[list[str]]:
    for name, make in MATRICES.items():
        sizes = [rows for rows in SIZES if rows <= MAX_DENSE or sparse.issparse(make(SIZES[0]))]
        ratios = [f"{action_ratio(make(rows)):.2g}" for rows in sizes]
        yield [name, *ratios, *[""] * (len(SIZES) - len(sizes))]


def action_ratio(matrix: Matrix) -> float:
    """SciPy has no tolerance, so phistep gets one near the rounding error."""
    v = np.asarray(np.random.default_rng(1).normal(size=matrix.shape[0]))
    ours = partial(phistep.expmv, matrix, v, tolerance=TOLERANCE)
    peer = partial(expm_multiply, matrix, v, traceA=matrix.diagonal().sum())
    exact = peer()
    if not np.linalg.norm(ours() - exact) <= TOLERANCE * np.linalg.norm(exact):
        raise RuntimeError(f"the results differ on {v.size} rows")
    repeat = 30 if v.size <= 10**4 else 3
    theirs, own = (min(timeit.repeat(call, number=1, repeat=repeat)) for call in (peer, ours))
    return theirs / own


if __name__ == "__main__":
    main()
