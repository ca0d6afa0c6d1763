"""The built-in examples on a line, with their control volumes, for LSODA."""

import numpy as np
from numpy import exp, pi
from scipy.special import exprel

from lsoda_peer import Array, Line, between, divergence, with_ends


def spherical(r: Array) -> tuple[Array, Array]:
    """The area over the width of each cell, and the volume around each node, over 4 pi."""
    faces = np.concatenate([r[:1], between(r), r[-1:]])
    return faces[1:-1] ** 2 / np.diff(r), np.diff(faces**3) / 3


def balance(flux: Array, volumes: Array | float, through_last: float = 0) -> Array:
    """The divergence of a `flux` between the nodes."""
    result = np.empty(len(flux) + 1)
    np.subtract(flux[1:], flux[:-1], out=result[1:-1])
    result[0], result[-1] = flux[0], through_last - flux[-1]
    return np.asarray(result / volumes)


def nafems_t2() -> Line:
    capacity, h = 7850 * 460, 1e-3

    def rates(_t: float, u: Array) -> list[Array]:
        rate = divergence(u, 55.6 / capacity, h)
        rate[-1] -= 2 / (h * capacity) * 0.98 * 5.67e-8 * (u[-1] ** 4 - 300.0**4)
        return [rate]

    return Line(rates, [np.full(101, 1000.0)], [1000], [5000], [(0, 0)])


def nafems_t3() -> Line:
    def rates(t: float, u: Array) -> list[Array]:
        rate = divergence(u, 35 / (7200 * 440.5), 5e-4)
        rate[-1] = 2.5 * pi * np.cos(pi * t / 40)
        return [rate]

    return Line(rates, [np.zeros(201)], [100], [32], [(0, 0)])


def slab() -> Line:
    k, h = 1.4 / 1.9e6, 0.05 / 200
    lifetime = (0.05 / pi) ** 2 / k

    def rates(t: float, u: Array) -> list[Array]:
        rate = divergence(u, k, h)
        rate[-1] -= 2 / h * k * 30 * pi / 0.05 * exp(-t / lifetime)
        return [rate]

    return Line(rates, [30 * np.sin(np.linspace(0, pi, 201))], [30], [2 * lifetime], [(0, 0)])


def pellet() -> Line:
    r = np.linspace(0, 1, 201)
    conductance, volumes = spherical(r)
    conductance *= np.where(between(r) < 0.5, 0.5, 0.1)
    rate = np.where(r < 0.5, 100.0, 0.1)
    rate[100] = 0.1 + 99.9 * (0.5**3 - 0.4975**3) / 3 / volumes[100]

    def rates(_t: float, u: Array) -> list[Array]:
        return [balance(conductance * (u[1:] - u[:-1]), volumes) - rate * exp(u)]

    return Line(rates, [with_ends(200, 0, 0, 1)], [1], [10], [(0, -1)])


def transistor() -> Line:
    x, h, d = np.linspace(0, 1, 401), 2e-6 / 400, 1.2e-3

    def rates(_t: float, u: Array) -> list[Array]:
        rate = divergence(u, d, h)
        rate[1:-1] -= d * 10 / 2e-6 / (2 * h) * (u[2:] - u[:-2])
        return [rate]

    initial = 1e20 * (1 - exp(-10 * (1 - x))) * (x > 0)
    return Line(rates, [initial], [1e20], [0.1 * 4e-12 / d], [(0, 0), (0, -1)])


def exchange() -> Line:
    def rates(_t: float, a: Array, b: Array) -> list[Array]:
        gap = (a - b) / 0.3
        current = 0.6 * (exp(5.73 * gap) - exp(-11.47 * gap))
        return [divergence(a, 0.048, 1 / 200) - current, divergence(b, 0.34, 1 / 200) + current]

    return Line(rates, [np.full(201, 0.3), 0], [0.3, 0.3], [1], [(0, -1), (1, 0)])


def angiogenesis() -> Line:
    x, h = np.linspace(0, 1e-3, 401), 1 / 400
    volumes, patch = h * h * with_ends(400, 0.5, 1, 0.5), (x > 0.299e-3) * (x < 0.601e-3)

    def rates(_t: float, n: Array, c: Array) -> list[Array]:
        flux = 1e-3 * (n[1:] - n[:-1]) - 3.8 * between(n) * (c[1:] - c[:-1])
        of_n = balance(flux, volumes) + 2.64 * n * (1 - n)
        return [of_n, divergence(c, 1, h) + 3 * (n / (n + 1) - c)]

    initial: list[Array | float] = [1 + 0.05 * patch, 0.5 + 0.00025 * patch]
    return Line(rates, initial, [1, 0.5], [200], reach=3)


def battery() -> Line:
    widths = 0.2 ** np.linspace(0, 1, 100)
    r = 1e-5 * np.concatenate([[0], np.cumsum(widths)]) / widths.sum()
    conductance, volumes = spherical(r)

    def rates(t: float, c: Array) -> list[Array]:
        flux = conductance * 3.9e-14 * (1.5 - between(c) / 3.1e4) ** 3.5 * (c[1:] - c[:-1])
        return [balance(flux, volumes, -1e-10 * 1.4 / 96485 * (t < 2400))]

    return Line(rates, [np.full(101, 2.5e4)], [2.5e4], [2400, 3600])


def axon() -> Line:
    warmth = 3**1.22

    def rates(t: float, v: Array, m: Array, h: Array, n: Array) -> list[Array]:
        ionic = 120 * m**3 * h * (v - 50) + 36 * n**4 * (v + 77) + 0.3 * (v + 54.387)
        of_v = divergence(v, 0.0238 / 0.0708, 0.02) - ionic
        of_v[0] += 100 * 10 / (2 * pi * 0.0238) * (t % 10 < 0.2)
        return [
            of_v,
            warmth * ((1 - m) / exprel(-(v + 40) / 10) - 4 * exp(-(v + 65) / 18) * m),
            warmth * (0.07 * exp(-(v + 65) / 20) * (1 - h) - h / (1 + exp(-(v + 35) / 10))),
            warmth * (0.1 * (1 - n) / exprel(-(v + 55) / 10) - 0.125 * exp(-(v + 65) / 80) * n),
        ]

    initial: list[Array | float] = [np.full(301, -65.0), 0.0529, 0.5961, 0.3177]
    return Line(rates, initial, [100, 1, 1, 1], [0.2, 10, 10.2, 20, 20.2, 22])


def richards() -> Line:
    def rates(_t: float, h: Array) -> list[Array]:
        scaled = 3.35 * between(h)
        saturation = (1 + scaled * scaled) ** -0.5
        k = 9.22e-5 * np.sqrt(saturation) * (1 + scaled * saturation) ** 2
        capacity = -0.266 * 3.35**2 * h * (1 + (3.35 * h) ** 2) ** -1.5
        return [balance(k * (200 * (h[1:] - h[:-1]) + 1), capacity / 200)]

    return Line(rates, [with_ends(200, -10, -10, -0.75)], [10], [86400], [(0, 0), (0, -1)])


LINES = {
    "nafems-t2": nafems_t2,
    "nafems-t3": nafems_t3,
    "slab": slab,
    "pellet": pellet,
    "transistor": transistor,
    "exchange": exchange,
    "angiogenesis": angiogenesis,
    "battery": battery,
    "axon": axon,
    "richards": richards,
}
