"""SUNDIALS, tuned for each problem in C, on the semi-discrete system that phistep solves.

Grids, parameters, initial values and the end come from the problem file. Equations and sides are
fixed in sundials/problems.h. The peers are timed without reading, writing and planning.
"""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from measure import LONGEST, Entry, Problem, Report, Run, failed_run, time_to_accuracy

# The first peer gives the reference. Likely winners come early, since they cut the others short.
PEERS = {
    "walls-2d": "cvode-fft imex4-fft imex5-fft rkc cvode-cg cvode-gmres",
    "allen-cahn-2d": "cvode-fft imex4-fft imex5-fft rkc cvode-cg cvode-gmres erk3",
    "brusselator-3d": "cvode-fft imex4-fft imex5-fft rkc cvode-gmres cvode-gmres-blocks",
    "layered-2d": "cvode-cg cvode-cg-lines rkc rkl cvode-gmres cvode-gmres-blocks",
    "robertson": "cvode-band cvode-blocks",
    "porous-2d": "cvode-cg cvode-cg-lines rkc rkl cvode-gmres cvode-gmres-blocks",
    "oregonator-2d": "erk5 erk3 rkc cvode-blocks cvode-gmres-blocks cvode-gmres",
    "transport-2d": "erk6 erk5 erk4 erk3 cvode-lines cvode-gmres",
    "wave-2d": "erk6 erk5 erk4 erk3 erk8 cvode-adams",
}
DESCRIPTIONS = {
    "cvode-adams": "CVODE, Adams",
    "cvode-band": "CVODE, banded LU",
    "cvode-blocks": "CVODE, nodal blocks as Newton's matrix",
    "cvode-fft": "CVODE, an FFT solve as Newton's matrix",
    "cvode-lines": "CVODE, line solves as Newton's matrix",
    "cvode-cg": "CVODE, CG",
    "cvode-cg-lines": "CVODE, CG with line solves",
    "cvode-gmres": "CVODE, GMRES",
    "cvode-gmres-blocks": "CVODE, GMRES with nodal blocks",
    "rkc": "ARKODE, Runge-Kutta-Chebyshev",
    "rkl": "ARKODE, Runge-Kutta-Legendre",
    **{f"imex{order}-fft": f"ARKODE, IMEX of order {order} with FFT solves" for order in (4, 5)},
    **{f"erk{order}": f"ARKODE, explicit of order {order}" for order in range(3, 9)},
}
MISSING = """\
The race needs gcc, SUNDIALS 7.9 and FFTW 3, but {} is missing.
Install gcc from your system's packages, and the libraries from conda-forge:

    micromamba create --yes --prefix ~/sundials --channel conda-forge sundials=7.9 fftw
    export SUNDIALS_PREFIX=~/sundials"""


def installation() -> Path:
    """The prefix of the libraries. If a tool is missing, this exits and says how to get it."""
    if not shutil.which("gcc"):
        sys.exit(MISSING.format("gcc"))
    if "SUNDIALS_PREFIX" not in os.environ:
        sys.exit(MISSING.format("the variable SUNDIALS_PREFIX"))
    prefix = Path(os.environ["SUNDIALS_PREFIX"]).absolute()
    for header in ("include/arkode/arkode_lsrkstep.h", "include/fftw3.h"):
        if not (prefix / header).exists():
            sys.exit(MISSING.format(prefix / header))
    return prefix


def fastest(
    name: str, problem: Problem, accuracy: float, patience: float, report: Report
) -> tuple[Entry, np.ndarray]:
    """The best of the peers, and the reference solution.

    A peer is given up once it takes `patience` times as long as the best so far.
    """
    peers, entries = PEERS[name].split(), list[Entry]()
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        reference, seconds = prepare(name, problem, folder, accuracy)
        for peer in peers:
            to_beat = min([2 * seconds, *(entry.seconds for entry in entries)])
            limit = min(LONGEST, patience * to_beat)
            entry = time_to_accuracy(partial(solve, folder, peer), reference, accuracy, limit)
            report(f"{name}, {peer}: {entry}")
            entries.append(entry)
    best = min(entries, key=lambda entry: entry.seconds)
    if best.seconds == math.inf:
        raise RuntimeError(f"no peer reached the accuracy on {name}")
    return best, reference


def prepare(name: str, problem: Problem, folder: Path, accuracy: float) -> tuple[np.ndarray, float]:
    """Makes `folder` ready for runs. Returns a reference solution and the seconds that it took."""
    build(name, problem, folder / "peer")
    initial_state(problem).tofile(folder / "start")
    first = PEERS[name].split()[0]
    tight = solve(folder, first, max(1e-12, accuracy * 1e-6), LONGEST)
    if tight.field is None:
        raise RuntimeError(f"{first} gave no reference for {name}")
    return tight.field, tight.seconds


def build(name: str, problem: Problem, program: Path) -> None:
    """Compiles the peers with the grid and the parameters as constants."""
    prefix, axes = installation(), problem["domain"].values()
    shape = [axis["cells"] + 1 for axis in axes]
    macros = {
        name.upper().replace("-", "_"): [1],
        "DIM": [len(shape)],
        "NODES": [math.prod(shape)],
        "SHAPE": shape,
        "STRIDES": [math.prod(shape[axis + 1 :]) for axis in range(len(shape))],
        "ORIGIN": [axis["from"] for axis in axes],
        "SPACING": [(axis["to"] - axis["from"]) / axis["cells"] for axis in axes],
        "END": [problem["time"]["end"]],
        **{f"P_{key}": [f"({float(value)})"] for key, value in problem["parameters"].items()},
    }
    source = Path(__file__).parent / "sundials" / "main.c"
    command = ["gcc", "-std=gnu2x", "-O3", "-march=native", "-ffast-math", str(source)]
    command += [f"-D{key}={','.join(map(str, values))}" for key, values in macros.items()]
    command += [f"-I{prefix}/include", f"-L{prefix}/lib", f"-Wl,-rpath,{prefix}/lib"]
    command += ["-lsundials_cvode", "-lsundials_arkode", "-lsundials_core", "-lfftw3", "-lm"]
    subprocess.run([*command, "-o", str(program)], check=True)


def initial_state(problem: Problem) -> np.ndarray:
    """The fields and their rates on the grid. The races' formulas are also valid NumPy."""
    domain, fields = problem["domain"], problem["fields"].values()
    axes = [np.linspace(axis["from"], axis["to"], axis["cells"] + 1) for axis in domain.values()]
    grid = np.meshgrid(*axes, indexing="ij")
    names = vars(np) | problem["parameters"] | dict(zip(domain, grid, strict=True))
    formulas = [f[key] for f in fields for key in ("initial", "initial_rate") if key in f]
    values = [eval(formula.replace("^", "**"), names) for formula in formulas]
    return np.array([np.broadcast_to(value, grid[0].shape) for value in values], dtype=float)


def solve(folder: Path, peer: str, tolerance: float, limit: float) -> Run:
    program, start, end = (str(folder / name) for name in ("peer", "start", "end"))
    command = [program, peer, str(tolerance), str(limit), start, end]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        return failed_run(done.returncode)
    summary = json.loads(done.stdout)
    seconds = summary.pop("seconds")
    counters = ", ".join(f"{key} {count}" for key, count in summary.items())
    return Run(np.fromfile(end), seconds, DESCRIPTIONS[peer], counters)
