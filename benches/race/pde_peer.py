"""Five problems of the kind in py-pde's gallery, for both packages.

Both take central differences on one periodic grid, so they solve the same system, and their errors
in time are measured against one reference. py-pde gets each of its explicit solvers, at the
loosest step or tolerance that is accurate enough; its implicit ones iterate without a Jacobian. Its
compilation is not timed, while all of `phistep.solve` is.
"""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pde
import phistep
from scipy.integrate import solve_ivp

from measure import Entry, Run, best_of_three, time_to_accuracy

ACCURACY = 1e-4
CELLS = 128
# A setting is given up when it takes this many times as long as the best.
PATIENCE = 1.5


@dataclass
class Problem:
    """The right sides on a square with this `side`. A `preset` is py-pde's own faster form."""

    rates: dict[str, str]
    side: float
    end: float
    means: list[float]
    # The largest modulus of an eigenvalue of the stiff part, given that of the Laplacian.
    stiffness: Callable[[float], float]
    preset: Any = None


PROBLEMS = {
    "Diffusion": Problem({"u": "laplace(u)"}, 64, 100, [1], lambda k: k, pde.DiffusionPDE()),
    "Allen-Cahn": Problem(
        {"u": "laplace(u) + u - u**3"}, 64, 50, [0], lambda k: k + 2, pde.AllenCahnPDE()
    ),
    "Cahn-Hilliard": Problem(
        {"u": "laplace(u**3 - u - laplace(u))"},
        64,
        50,
        [0],
        lambda k: k * k + 2 * k,
        pde.CahnHilliardPDE(),
    ),
    "Swift-Hohenberg": Problem(
        {"u": "-0.9*u - 2*laplace(u) - laplace(laplace(u)) + u**2 - u**3"},
        64,
        50,
        [0],
        lambda k: k * k,
        pde.SwiftHohenbergPDE(),
    ),
    "Brusselator": Problem(
        {"u": "laplace(u) + 1 - 4*u + u**2*v", "v": "0.1*laplace(v) + 3*u - u**2*v"},
        64,
        20,
        [1, 3],
        lambda k: k + 10,
    ),
}


def race() -> Iterator[list[str]]:
    for name, problem in PROBLEMS.items():
        noise = np.random.default_rng(0).uniform(-0.5, 0.5, (len(problem.means), CELLS, CELLS))
        initial = np.reshape(problem.means, (-1, 1, 1)) + noise
        peer = Peer(problem, initial)
        solve = partial(by_phistep, problem, initial)
        ours = time_to_accuracy(solve, peer.reference, ACCURACY, 60, peer.size)
        best = peer.fastest()
        times = [f"{ours.seconds:.3g}", best.settings, f"{best.seconds:.3g}"]
        yield [name, ours.settings, *times, f"{best.seconds / ours.seconds:.2g}"]


def by_phistep(problem: Problem, initial: np.ndarray, tolerance: float, _limit: float) -> Run:
    axis = {"from": 0, "to": problem.side, "cells": CELLS, "periodic": True}
    fields = {
        name: {"equation": f"dt({name}) = {rate}", "initial": values}
        for (name, rate), values in zip(problem.rates.items(), initial, strict=True)
    }
    stated = {"domain": {"x": axis, "y": axis}, "fields": fields, "solver.space": "fd2"}
    settings = {"time.end": problem.end, "time.tolerance": tolerance, "output.frames": 1}
    start = time.perf_counter()
    result = phistep.solve(stated | settings)
    return Run(result["u"][-1], time.perf_counter() - start, f"`{result.summary['method']}`")


class Peer:
    def __init__(self, problem: Problem, initial: np.ndarray) -> None:
        grid = pde.CartesianGrid([[0, problem.side]] * 2, CELLS, periodic=True)
        fields = [pde.ScalarField(grid, values) for values in initial]
        self.state = fields[0] if len(fields) == 1 else pde.FieldCollection(fields)
        self.equation, self.end = problem.preset or pde.PDE(problem.rates), problem.end
        self.rate = self.equation.make_pde_rhs(self.state, backend="numba")
        self.stiffness = problem.stiffness(8 * (CELLS / problem.side) ** 2)
        self.reference = first_field(self.by_scipy("RK45", 1e-10)())
        self.size = float(abs(self.reference).max())

    def by_scipy(self, method: str, tolerance: float) -> Callable[[], np.ndarray]:
        """What py-pde's solver `scipy` does."""
        shape, start = self.state.data.shape, self.state.data.ravel()
        options = {"method": method, "t_eval": [self.end], "rtol": tolerance, "atol": tolerance}

        def rate(t: float, y: np.ndarray) -> np.ndarray:
            return np.ravel(self.rate(y.reshape(shape), t))

        return lambda: solve_ivp(rate, (0, self.end), start, **options).y

    def by_own(self, solver: type, step: float, **options: float) -> Callable[[], np.ndarray]:
        stepper = solver(self.equation, backend="numba", **options).make_stepper(self.state, step)

        # The first call compiles.
        stepper(self.state.copy(), 0.0, step)

        def solve() -> np.ndarray:
            state = self.state.copy()
            stepper(state, 0.0, self.end)
            return np.asarray(state.data)

        return solve

    def ladders(self) -> Iterator[Iterator[tuple[str, Callable[[], np.ndarray]]]]:
        """Each solver's settings, from the loosest. Fixed steps start just within stability."""
        solvers, decades = pde.solvers, range(2, 9)
        for method in "RK23", "RK45":
            yield (
                (f"`scipy` {method}, tolerance 1e-{k}", self.by_scipy(method, 10.0**-k))
                for k in decades
            )
        for solver, reach in [
            (solvers.AdamsBashforthSolver, 1),
            (solvers.RungeKuttaSolver, 2.78),
            (solvers.EulerSolver, 2),
        ]:
            least = math.ceil(1.02 * self.end * self.stiffness / reach)
            counts = (least * 2**halvings for halvings in range(8))
            yield (
                (f"`{solver.name}`, {n} steps", self.by_own(solver, self.end / n)) for n in counts
            )
        for solver in solvers.RungeKuttaSolver, solvers.EulerSolver:
            adaptive = partial(self.by_own, solver, 1 / self.stiffness, adaptive=True)
            yield (
                (f"`{solver.name}`, tolerance 1e-{k}", adaptive(tolerance=10.0**-k))
                for k in decades
            )

    def fastest(self) -> Entry:
        best = Entry(math.inf, "never accurate")
        for ladder in self.ladders():
            for settings, solve in ladder:
                start = time.perf_counter()
                error = abs(first_field(solve()) - self.reference).max() / self.size
                if time.perf_counter() - start > PATIENCE * best.seconds:
                    break
                if error <= ACCURACY:
                    best = min(
                        best, Entry(best_of_three(solve), settings), key=lambda one: one.seconds
                    )
                    break
        return best


def first_field(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, CELLS, CELLS)[0]
