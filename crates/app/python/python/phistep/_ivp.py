"""The solver as a method of SciPy's `solve_ivp`.

An exponential step may span many oscillations, while SciPy looks for events only at the ends of
steps. So a step is handed over in pieces on which the solution is nearly straight. The dense output
on a piece is its Chebyshev series, which is halved until its last terms meet the tolerance.
"""

import math
import warnings
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.integrate import DenseOutput, OdeSolver

from . import _native
from ._arrays import Array, Matrix, checked, doubles, number, real
from ._errors import InputError, SolveError, warn
from ._ode import Function, System, evaluated

# The share of its size by which a field may leave its chord, and where that is tested. The golden
# section falls in step with no period.
BEND = 0.02
PROBE = (3 - math.sqrt(5)) / 2
# As in step control, a field is measured against no less than this share of its peak.
SHARE_OF_PEAK = 1e-6
# A step is cut no finer than this share of it, and a piece is halved no more often than this.
FINEST_PIECE = 1e-6
MAX_HALVINGS = 6
DEGREE = 8
NODES = chebyshev.chebpts2(DEGREE + 1)
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, DEGREE))
MIN_TOLERANCE = 1e-13

Part = tuple[float, float, Array]
"""The start and the end of an interval, with the terms of a Chebyshev series on it."""


class Exponential(OdeSolver):
    """Exponential integration for `scipy.integrate.solve_ivp`, with dense output and events.

    `fun` is the whole right side, and `linear` is the part of it that is a constant matrix: a
    NumPy array, a sparse matrix, a `LinearOperator` or None. The rest also sees trial states.

    `rtol` is the error that each field may have, relative to its size; `fields` is as in
    `phistep.integrate`. A decay is followed to a millionth of its peak, or down to `atol / rtol`
    if that is lower. `jac` is the Jacobian of `fun`, as for SciPy's implicit methods.

    >>> import numpy as np, phistep
    >>> from scipy.integrate import solve_ivp
    >>> A = np.array([[0.0, 1.0], [-1.0, 0.0]])
    >>> run = solve_ivp(lambda t, y: A @ y, (0, 10), [1, 0], method=phistep.Exponential,
    ...                 linear=A, events=lambda t, y: y[0])
    >>> (run.t_events[0] / np.pi).round(4)
    array([0.5, 1.5, 2.5])
    """

    t: float
    y: Array

    def __init__(
        self,
        fun: Function,
        t0: float,
        y0: ArrayLike,
        t_bound: float,
        vectorized: bool = False,
        *,
        linear: Any = None,
        rtol: ArrayLike = 1e-6,
        atol: ArrayLike | None = None,
        jac: Any = None,
        fields: int | None = None,
        max_step: float = math.inf,
        max_steps: int | None = None,
        **extraneous: Any,
    ) -> None:
        if extraneous:
            names = ", ".join(extraneous)
            warnings.warn(f"these arguments have no effect: {names}", stacklevel=3)
        if not math.isfinite(t_bound - t0):
            raise InputError("the span must be finite; give an end beyond the expected event")
        sign, start = math.copysign(1, t_bound - t0), doubles(y0, "y0")
        matrix = None if linear is None else Matrix(linear, "linear", start.size)
        start = start.astype(complex) if matrix and matrix.is_complex else start
        super().__init__(fun, t0, start, t_bound, vectorized, support_complex=True)
        # These refer to the solver, whose thread would then have to wait for the garbage collector.
        del self.fun, self.fun_single, self.fun_vectorized
        self._sign, self._rest = sign, Rest(fun, vectorized, jac, matrix, sign)
        span = sign * t0, sign * t_bound
        self._system = system = System(self._rest.linear, self._rest, start, span, "fun")
        rtol = real(doubles(rtol, "rtol"), "rtol").min(initial=math.inf)
        system.control(
            MIN_TOLERANCE if 0 <= rtol < MIN_TOLERANCE else rtol, max_step, max_steps, fields
        )
        system.differentiate_by(None if jac is None else self._rest.jacobian)
        self._atol = real(doubles(math.inf if atol is None else atol, "atol"), "atol")
        if self._atol.shape not in ((), start.shape) or not (self._atol >= 0).all():
            raise InputError("atol must be one number or one for each unknown, and not negative")
        system.floor = number(self._atol.min(initial=math.inf), "atol") / system.tolerance
        system.is_stepped = True
        self._run = _native.Run(system)
        # The end of the solver's step, the shortest piece of it, and the length of the next piece.
        self._end, self._finest, self._piece = span[0], 0.0, math.inf
        self._peaks, self._fields, self._earlier = np.abs(start), 1, start
        self._last: list[Part] = []

    def _step_impl(self) -> tuple[bool, str | None]:
        try:
            self._next_piece()
        except SolveError as error:
            if error is self._rest.raised:
                raise
            return False, str(error)
        finally:
            self.nfev, self.njev = self._rest.calls, self._rest.jacobians
        return True, None

    def _next_piece(self) -> None:
        start = self._sign * self.t
        while self._end <= start:
            report = self._run.advance(self._system)
            if len(report) > 2:
                warn(report[1])
                raise SolveError(report[2])
            self._end, self._fields = report
            self._finest = max(FINEST_PIECE * (self._end - start), 16 * math.ulp(self._end))
        while True:
            length = max(self._piece, self._finest)
            end = self._end if start + 1.1 * length >= self._end else start + length
            probe, last = self._sample([start + PROBE * (end - start), end])
            bend = self._measure(probe - (self.y + PROBE * (last - self.y)), self.y, last) / BEND
            growth = min(4, max(0.1, 0.8 / math.sqrt(bend))) if bend > 0 else 4
            is_straight = bend <= 1 or length <= self._finest
            kept = self._piece if is_straight and end == self._end and growth >= 1 else 0
            self._piece = max(growth * (end - start), kept if kept < math.inf else 0)
            if is_straight:
                break
        self.t, self.y, self._earlier = self._sign * end, last.copy(), self.y
        np.maximum(self._peaks, np.abs(last), out=self._peaks)
        if self.t == self.t_bound:
            # The last dense output must be taken before the run ends and tells its warnings.
            self._last = self._series(start, end, MAX_HALVINGS)
            warn([*self._run.advance(self._system)[1], *self._doubts()])

    def _sample(self, times: list[float]) -> Array:
        return self._run.sample(self._system, times).reshape(len(times), -1)

    def _sizes(self, values: Array) -> Array:
        return np.asarray(np.abs(values).reshape(self._fields, -1).max(axis=1))

    def _measure(self, error: Array, *states: Array) -> float:
        """The largest `error` in a field, relative to its size in some `states`."""
        floor = np.minimum(SHARE_OF_PEAK * self._sizes(self._peaks), self._system.floor)
        # A field that sets out from zero is measured against the others.
        floor[floor == 0] = self._peaks.max() or math.inf
        return float(
            (self._sizes(error) / np.max([floor, *map(self._sizes, states)], axis=0)).max()
        )

    def _doubts(self) -> list[str]:
        """A warning if `atol` asks for an unknown that the error of its field would drown."""
        peaks = self._peaks.reshape(self._fields, -1)
        allowed = self._system.tolerance * peaks.max(axis=1, keepdims=True)
        is_drowned = (peaks < allowed).reshape(-1) & (self._peaks > 100 * self._atol)
        return [
            f"y[{index}] stays below the error that rtol allows for the largest unknown of its "
            "field, so atol may not be met; give `fields`, or a lower rtol"
            for index in np.flatnonzero(is_drowned)[:1]
        ]

    def _dense_output_impl(self) -> DenseOutput:
        span = self._sign * self.t_old, self._sign * self.t
        parts = self._last or self._series(*span, MAX_HALVINGS)
        return Series((self.t_old, self._earlier), (self.t, self.y), parts)

    def _series(self, start: float, end: float, halvings: int) -> list[Part]:
        inner = start + (end - start) * (NODES[1:-1] + 1) / 2
        values = self._sample([start, *inner, end])
        terms = TO_SERIES @ values
        tail = self._measure(np.abs(terms[-2:]).sum(axis=0), values[0], values[-1])
        middle = start + (end - start) / 2
        if tail <= self._system.tolerance or halvings == 0 or not start < middle < end:
            return [(start, end, terms)]
        return self._series(start, middle, halvings - 1) + self._series(middle, end, halvings - 1)


class Rest:
    """The right side without its linear part, in a time that is reversed if `sign` is -1."""

    def __init__(
        self, fun: Function, vectorized: bool, jac: Any, matrix: Matrix | None, sign: float
    ) -> None:
        self._fun, self._vectorized, self._jac, self._sign = fun, vectorized, jac, sign
        self.linear = None if matrix is None or matrix.size == 0 else sign * matrix.sparse()
        self.calls = self.jacobians = 0
        self.raised: BaseException | None = None

    def __call__(self, s: float, y: Array) -> Array:
        self.calls += 1
        linear = 0 if self.linear is None else self.linear @ y
        try:
            rate = self._fun(self._sign * s, y[:, None] if self._vectorized else y)
        except SolveError as error:
            # That of a solve within `fun` is no failure of this one.
            self.raised = error
            raise
        return self._sign * checked(rate, y, "fun") - linear

    def jacobian(self, s: float, y: Array) -> sparse.csr_array:
        self.jacobians += 1
        whole = self._sign * Matrix(evaluated(self._jac, self._sign * s, y), "jac", y.size).sparse()
        return whole if self.linear is None else whole - self.linear


class Series(DenseOutput):
    """The series on the parts of a piece. It is exact at the ends, where SciPy brackets events."""

    def __init__(
        self, old: tuple[float, Array], new: tuple[float, Array], parts: list[Part]
    ) -> None:
        super().__init__(old[0], new[0])
        self._sign, self._parts, self._ends = math.copysign(1, new[0] - old[0]), parts, (old, new)

    def _call_impl(self, t: Array) -> Array:
        times, first = self._sign * np.atleast_1d(t), self._parts[0][2]
        owners = np.searchsorted([part[0] for part in self._parts[1:]], times)
        values = np.empty((first.shape[1], times.size), first.dtype)
        for owner in set(owners.tolist()):
            start, end, terms = self._parts[owner]
            x = 2 * (times[owners == owner] - start) / (end - start) - 1
            values[:, owners == owner] = (chebyshev.chebvander(x, DEGREE) @ terms).T
        for time, state in self._ends:
            values[:, times == self._sign * time] = state[:, None]
        return values if t.ndim else values[:, 0]
