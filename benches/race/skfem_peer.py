"""The problem of `insert.toml` in scikit-fem, with the elements and the quadrature of phistep.

The steps are linearly implicit backward differences on a graded grid of times. The conductivity is
extrapolated, so a step takes one assembly and one solve by conjugate gradients.
"""

import itertools
import math
import time
from pathlib import Path
from typing import Any

import meshio
import numpy as np
import pyamg
import scipy.sparse as sparse
import skfem
from scipy.sparse.linalg import cg
from skfem.helpers import dot, grad

from measure import Report, Run

SIDE, END, AMBIENT = 0.1, 300.0, 20.0
# Of steel and of copper.
CONDUCTIVITY, SLOPE = np.array([15.0, 400.0]), np.array([0.015, -0.07])
CAPACITY, POWER = np.array([3.9e6, 3.45e6]), np.array([0.0, 2e7])
CENTROID = (np.full((3, 1), 0.25), np.array([1 / 6]))
# The order, the power by which the times are graded, and the preconditioner.
Settings = tuple[int, float, str]


def write_mesh(path: Path, cells: int) -> int:
    """Writes a cube with `cells` along each edge and a copper core, and tells its nodes.

    The nodes are displaced at random, except across the walls and the faces of the core.
    """
    line = np.linspace(0, SIDE, cells + 1)
    mesh = skfem.MeshTet.init_tensor(line, line, line)
    planes = line[[0, round(0.3 * cells), round(0.7 * cells), cells]]
    middles = mesh.p[:, mesh.t].mean(axis=1)
    is_copper = ((planes[1] < middles) & (middles < planes[2])).all(axis=0)
    shifts = np.random.default_rng(0).uniform(-0.15, 0.15, mesh.p.shape) * line[1]
    points = (mesh.p + shifts * ~np.isin(mesh.p, planes)).T
    bottom = mesh.facets[:, (mesh.p[2, mesh.facets] == 0).all(axis=0)].T
    tags = [np.full(len(bottom), 3), 1 + is_copper]
    meshio.Mesh(
        points,
        [("triangle", bottom), ("tetra", mesh.t.T)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={"steel": [1, 3], "copper": [2, 3], "bottom": [3, 2]},
    ).write(path, "gmsh22")
    return len(points)


def solve(path: Path, steps: int, settings: Settings, accuracy: float) -> Run:
    """A run from the file to the last step, in CPU seconds."""
    order, grading, preconditioner = settings
    start = time.process_time()
    file = meshio.read(path, "gmsh")
    cells, material = file.cells_dict["tetra"], file.cell_data_dict["gmsh:physical"]["tetra"] - 1
    mesh = skfem.MeshTet(np.ascontiguousarray(file.points.T), np.ascontiguousarray(cells.T))
    basis = skfem.Basis(mesh, skfem.ElementTetP1(), quadrature=CENTROID)
    free = np.setdiff1d(np.arange(basis.N), file.cells_dict["triangle"])
    load = skfem.LinearForm(lambda v, w: w.f * v)
    mass, source = (load.assemble(basis, f=f[material, None])[free] for f in (CAPACITY, POWER))
    stiffness = skfem.BilinearForm(lambda u, v, w: w.k * dot(grad(u), grad(v)))

    times, rise = END * np.linspace(0, 1, steps + 1) ** grading, np.zeros(basis.N)
    levels, hierarchy, shift = [rise[free]], None, math.inf
    for n in range(1, steps + 1):
        known = times[n - 1 :: -1][: len(levels)]
        rise[free] = weights(known, times[n], 0) @ levels
        temperature = AMBIENT + rise[mesh.t].mean(axis=0)
        k = CONDUCTIVITY[material] + SLOPE[material] * temperature
        rates = weights(np.r_[times[n], known[:order]], times[n], 1)
        matrix = stiffness.assemble(basis, k=k[:, None])[free][:, free]
        matrix = (matrix + sparse.diags(rates[0] * mass)).tocsr()
        inverse: Any = sparse.diags(1 / matrix.diagonal())
        if preconditioner == "PyAMG":
            if hierarchy is None or rates[0] < shift / 8:
                hierarchy, shift = pyamg.smoothed_aggregation_solver(matrix), rates[0]
            inverse = hierarchy.aspreconditioner()
        residual = source - mass * (rates[1:] @ levels[:order]) - matrix @ rise[free]
        rise[free] += cg(matrix, residual, rtol=30 * accuracy, M=inverse)[0]
        levels = [rise[free], *levels[:order]]
    method = f"scikit-fem, BDF{order} in {steps} steps graded by the power {grading:g}"
    return Run(AMBIENT + rise, time.process_time() - start, f"{method}, CG with {preconditioner}")


def weights(times: np.ndarray, at: float, derivative: int) -> np.ndarray:
    """Those of the values at `times` in their polynomial, or in its slope, `at` some time."""
    scale = np.abs(times - at).max()
    powers = np.vander((times - at) / scale, increasing=True)
    return np.asarray(np.linalg.inv(powers)[derivative] / scale**derivative)


def fewest_steps(
    path: Path, reference: np.ndarray, accuracy: float, report: Report
) -> tuple[int, int, float]:
    """The fewest steps that reach the `accuracy`, with their order and their grading."""
    for steps in (8, 10, 12, 14, 17, 20, 24, 28, 34, 40, 50, 60, 80):
        errors = {}
        for order, grading in itertools.product((2, 3, 4), (1.5, 2.0)):
            field = solve(path, steps, (order, grading, "Jacobi"), accuracy).field
            errors[order, grading] = np.abs(field - reference).max() / reference.max()
        order, grading = min(errors, key=lambda key: errors[key])
        report(f"{steps} steps: {errors[order, grading]:.1e} at order {order}, power {grading}")
        if errors[order, grading] <= accuracy:
            return steps, order, grading
    raise RuntimeError("scikit-fem does not converge to the result of phistep")
