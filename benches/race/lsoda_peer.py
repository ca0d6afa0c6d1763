"""The stiff problems on a line, for SciPy's LSODA with a banded Jacobian.

They have the nodes and the central differences of `fd2`. The unknowns are ordered by node, so the
band is as narrow as it can be. `odeint` keeps the loop over the steps out of Python, which makes
it faster than `solve_ivp`, and each field has an absolute tolerance of its own size.
"""

import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy import exp
from scipy.integrate import ODEintWarning, odeint

from measure import Run

Array = np.ndarray


@dataclass
class Line:
    """The rates and the initial values have one row for each field."""

    rates: Callable[..., list[Array]]
    initial: list[Array | float]
    sizes: list[float]
    # The end, after the times at which something is switched.
    stops: list[float]
    # Each field and end that keeps its value.
    fixed: list[tuple[int, int]] = field(default_factory=list)
    # The diagonals on each side of the band, if a flux holds the slope of another field.
    reach: int = 0

    def solve(self, tolerance: float, _limit: float) -> Run:
        state, fields = np.stack(np.broadcast_arrays(*self.initial), axis=1), len(self.sizes)
        absolute = np.tile(tolerance * np.array(self.sizes), len(state))
        out, calls, start = np.empty_like(state), 0, time.process_time()

        def rates(y: Array, t: float, last: float) -> Array:
            for i, rate in enumerate(self.rates(min(t, last), *y.reshape(-1, fields).T)):
                out[:, i] = rate
            for i, end in self.fixed:
                out[end, i] = 0
            return out.ravel()

        y = state.ravel()
        for span in pairwise([0.0, *self.stops]):
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("ignore", ODEintWarning)
                ys, report = odeint(
                    rates,
                    y,
                    span,
                    (np.nextafter(span[1], 0),),
                    ml=self.reach or fields,
                    mu=self.reach or fields,
                    rtol=tolerance,
                    atol=absolute,
                    mxstep=200_000,
                    full_output=True,
                )
            if "successful" not in report["message"]:
                return Run(None, 0)
            y, calls = ys[-1], calls + report["nfe"][-1]
        return Run(y[::fields], time.process_time() - start, "LSODA", f"{calls} evaluations")


def divergence(u: Array, k: Array | float, h: float) -> Array:
    """div(k grad u) between insulated ends, for k between the nodes."""
    flux = (u[1:] - u[:-1]) * (k / h**2)
    result = np.empty_like(u)
    np.subtract(flux[1:], flux[:-1], out=result[1:-1])
    result[0], result[-1] = 2 * flux[0], -2 * flux[-1]
    return result


def between(u: Array) -> Array:
    return np.asarray(0.5 * (u[1:] + u[:-1]))


def with_ends(cells: int, first: float, inside: float, last: float) -> Array:
    return np.array([first, *[inside] * (cells - 1), last], dtype=float)


def steel_wall() -> Line:
    def rates(_t: float, u: Array) -> list[Array]:
        return [divergence(u, (54 - 0.0333 * between(u)) / 4.71e6, 0.1 / 200)]

    return Line(rates, [with_ends(200, 800, 20, 20)], [800], [7200], [(0, 0), (0, -1)])


def rising_diffusivity() -> Line:
    def rates(t: float, u: Array) -> list[Array]:
        return [divergence(u, 1 + t, 1 / 400)]

    return Line(rates, [np.sin(np.linspace(0, np.pi, 401))], [1], [1], [(0, 0), (0, -1)])


def fine_line() -> Line:
    x = np.linspace(0, 1, 4001)
    k = 2 + np.sin(9 * between(x))

    def rates(_t: float, u: Array) -> list[Array]:
        return [divergence(u, k, 1 / 4000) - u * u]

    return Line(rates, [1 + 0.5 * np.cos(np.pi * x)], [1], [1])


def dead_core() -> Line:
    def rates(_t: float, u: Array) -> list[Array]:
        return [divergence(u, 1, 0.01) - 48 * np.sqrt(np.maximum(u, 0))]

    return Line(rates, [np.ones(101)], [1], [2], [(0, 0)])


def binding() -> Line:
    def rates(_t: float, u: Array, v: Array, w: Array) -> list[Array]:
        net = 2e5 * u * v - 5e3 * w
        return [divergence(u, 0.04, 0.02) - net, divergence(v, 0.17, 0.02) - net, net]

    return Line(rates, [np.ones(51), 0.7, 0], [1, 1, 1], [2], [(1, -1)])


def radical() -> Line:
    def rates(t: float, u: Array, v: Array) -> list[Array]:
        of_u = divergence(u, 0.04, 1 / 80) + 1e12 * v - 1e4 * u
        of_u[-1] += 2 * 80 * 0.04 * 0.5 * (t < 8.25)
        return [of_u, divergence(v, 0.13, 1 / 80) + 1e-4 * u - v * (1e4 + 1e8 * v)]

    initial = 1 + 0.5 * np.cos(np.linspace(0, 2 * np.pi, 81))
    return Line(rates, [initial, 2e-9], [1, 1e-8], [8.25, 10])


def infiltration() -> Line:
    def conductivity(u: Array) -> Array:
        return np.asarray(0.00944 * 1.175e6 / (1.175e6 + np.abs(u) ** 4.74))

    def rates(_t: float, u: Array) -> list[Array]:
        k, power = conductivity(u), np.abs(u) ** 3.96
        flow = divergence(u, conductivity(between(u)), 0.2)
        flow[1:-1] += (k[2:] - k[:-2]) / 0.4
        return [flow * (1.611e6 + power) ** 2 * np.abs(u) / (0.212 * 1.611e6 * 3.96 * power)]

    return Line(rates, [with_ends(200, -61.5, -61.5, -20.7)], [60], [360], [(0, 0), (0, -1)])


def heart_fibre() -> Line:
    stimulus = 50.0 * (np.linspace(0, 2, 101) < 0.15)

    def rates(t: float, *fields: Array) -> list[Array]:
        u, c, m, h, j, d, f, w = fields
        slow = 0.09 * d * f * (u + 82.3 + 13.0287 * np.log(c))
        current = 1.4 * (exp(0.04 * (u + 85)) - 1) / (exp(0.08 * (u + 53)) + exp(0.04 * (u + 53)))
        current += 0.07 * (u + 23) / (1 - exp(-0.04 * (u + 23))) + slow
        current += 0.8 * w * (exp(0.04 * (u + 77)) - 1) / exp(0.04 * (u + 35))
        current += (4 * m**3 * h * j + 0.003) * (u - 50)
        return [
            divergence(u, 0.001, 0.02) + stimulus * (t < 1) - current,
            0.07 * (1e-7 - c) - 1e-7 * slow,
            (1 - m) * (u + 47) / (1 - exp(-0.1 * (u + 47))) - 40 * m * exp(-0.056 * (u + 72)),
            0.126 * (1 - h) * exp(-0.25 * (u + 77)) - 1.7 * h / (1 + exp(-0.082 * (u + 22.5))),
            0.055 * (1 - j) * exp(-0.25 * (u + 78)) / (1 + exp(-0.2 * (u + 78)))
            - 0.3 * j / (1 + exp(-0.1 * (u + 32))),
            0.095 * (1 - d) * exp(-0.01 * (u - 5)) / (1 + exp(-0.072 * (u - 5)))
            - 0.07 * d * exp(-0.017 * (u + 44)) / (1 + exp(0.05 * (u + 44))),
            0.012 * (1 - f) * exp(-0.008 * (u + 28)) / (1 + exp(0.15 * (u + 28)))
            - 0.0065 * f * exp(-0.02 * (u + 30)) / (1 + exp(-0.2 * (u + 30))),
            0.0005 * (1 - w) * exp(0.083 * (u + 50)) / (1 + exp(0.057 * (u + 50)))
            - 0.0013 * w * exp(-0.06 * (u + 20)) / (1 + exp(-0.04 * (u + 20))),
        ]

    at_rest: list[Array | float] = [2e-7, 0.011, 0.988, 0.975, 0.003, 0.994, 1e-4]
    return Line(rates, [np.full(101, -84.62), *at_rest], [85, 1e-6, *[1] * 6], [1, 400])


LINES = {
    "steel-wall": steel_wall,
    "rising-diffusivity": rising_diffusivity,
    "fine-line": fine_line,
    "dead-core": dead_core,
    "binding": binding,
    "radical": radical,
    "infiltration": infiltration,
    "heart-fibre": heart_fibre,
}
