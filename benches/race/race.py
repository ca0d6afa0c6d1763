"""Races the phistep binary against its peers at equal accuracy, in one run.

    python race.py path/to/phistep [RACE ...]

Each solver gets the loosest tolerance, in decades, that brings its maximum error under 1e-6, and
the fastest peer counts. phistep is timed as a whole process (best of three), the peers without
start-up or set-up.
"""

import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import scipy.io

import peers
import spectral_peer

ACCURACY = 1e-6
Timed = tuple[peers.Array, float]


def best_of_three(command: list[str]) -> float:
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    return min(seconds)


def solve(binary: str, path: Path, tolerance: float | None = None) -> Timed:
    with tempfile.TemporaryDirectory() as out:
        command = [binary, "solve", str(path), "--out", out]
        command += [f"--set=time.tolerance={tolerance}"] if tolerance else []
        seconds = best_of_three(command)
        return np.load(Path(out, "u.npy"))[-1], seconds


def solve_by_peer(peer: str, system: peers.System, tolerance: float) -> Timed:
    start = time.perf_counter()
    return peers.SOLVERS[peer](system, tolerance), time.perf_counter() - start


def seconds_to_accuracy(
    run: Callable[[float], Timed], reference: peers.Array, give_up: float = np.inf
) -> float:
    for decade in range(4, 11):
        result, seconds = run(10.0**-decade)
        if np.abs(result - reference).max() <= ACCURACY:
            return seconds
        if seconds > give_up:
            break
    return np.inf


def race(binary: str, name: str) -> tuple[float, str, float]:
    """Our seconds (infinite if inaccurate), the fastest peer, and its seconds."""
    path = Path(__file__).parent / f"{name}.toml"
    system = peers.SYSTEMS[name](tomllib.loads(path.read_text()))
    reference = peers.cvode_gmres(system, 1e-12)
    ours = seconds_to_accuracy(partial(solve, binary, path), reference)
    best, fastest = np.inf, "no peer"
    for peer in peers.SOLVERS:
        if "3d" in name and peer != "cvode-gmres":
            continue  # A sparse LU of the 3-D Jacobian is far slower than GMRES.
        seconds = seconds_to_accuracy(partial(solve_by_peer, peer, system), reference, best)
        if seconds < best:
            best, fastest = seconds, peer
    return ours, fastest, best


def race_expmv(binary: str) -> tuple[float, str, float]:
    """The same for exp(A) v to a relative error of 1e-8; only phistep has to read files."""
    matrix, v, exact = peers.shuffled_heat(cells=256, span=0.05)
    with tempfile.TemporaryDirectory() as folder:
        files = [f"{folder}/{name}" for name in ("a.mtx", "v.npy", "w.npy")]
        scipy.io.mmwrite(files[0], matrix, symmetry="symmetric")
        np.save(files[1], v)
        ours = best_of_three([binary, "expmv", *files[:2], "--tolerance=1e-8", "--out", files[2]])
        accurate = np.linalg.norm(np.load(files[2]) - exact) <= 1e-8 * np.linalg.norm(exact)
    matrix, v, _ = peers.shuffled_heat(cells=256, span=0.05, shuffle=False)
    start = time.perf_counter()
    peers.restarted_lanczos(matrix, v, 1e-8)
    return ours if accurate else np.inf, "scipy-lanczos", time.perf_counter() - start


def race_gray_scott(binary: str) -> tuple[float, str, float]:
    """The same at a fixed step, where the two results have to agree."""
    path = Path(__file__).parent / "gray-scott-2d.toml"
    result, ours = solve(binary, path)
    expected, theirs = spectral_peer.gray_scott(tomllib.loads(path.read_text()))
    return ours if np.abs(result - expected).max() <= ACCURACY else np.inf, "exponax", theirs


def main() -> None:
    special = {"gray-scott-2d": race_gray_scott, "expmv": race_expmv}
    known = [*peers.SYSTEMS, *special]
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(known):
        sys.exit(f"usage: race.py BINARY [{' | '.join(known)}]...")
    for name in sys.argv[2:] or known:
        ours, peer, theirs = special.get(name, partial(race, name=name))(sys.argv[1])
        print(f"{name}: {ours:.3f} s, {peer} {theirs:.2f} s: {theirs / ours:.1f}x", flush=True)


if __name__ == "__main__":
    main()
