"""Systems of ordinary differential equations from a matrix and a function: M u' = A u + f(t, u)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Matrix, Rows, checked, count, doubles, finite, flat, number, real
from ._errors import InputError, SolveError, warn, with_result

Function = Callable[[float, Array], Any]

# To find the entries of an operator takes a product for each row. A larger one joins f.
MAX_ASSEMBLED = 20_000


class System:
    """What a run reads when it starts, and the functions that it calls."""

    def __init__(
        self, A: Any, f: Function | None, u0: ArrayLike, span: tuple[float, float], name: str
    ) -> None:
        initial = finite(u0, "the initial state")
        if initial.ndim > 1:
            raise InputError(f"the initial state has the shape {initial.shape}; flatten it")
        if not (f is None or callable(f)):
            raise InputError(f"{name} must be a function of (t, u)")
        matrix = None if A is None else Matrix(A, "the linear part", initial.size)
        self.initial = flat(initial, complex if matrix and matrix.is_complex else None)
        self._f, self._name, self._jacobian = f, name, None
        self._operator = self.linear = None
        if matrix and matrix.is_operator and matrix.size > MAX_ASSEMBLED:
            self._operator = matrix
        elif matrix and matrix.size > 0:
            self.linear = matrix.rows(self.initial.dtype)
        self.has_reaction = f is not None or self._operator is not None
        self.has_jacobian = self.is_stepped = False
        self.span = span
        self.mass: Rows | None = None
        self.outputs: list[float] = []
        self.switches: list[float] = []
        self.tolerance = self.floor = self.max_step = math.inf
        self.max_steps: int | None = None
        self.fields: int | None = None

    def control(self, tolerance: Any, max_step: Any, max_steps: Any, fields: Any) -> None:
        self.tolerance, self.max_step = number(tolerance, "tolerance"), number(max_step, "max_step")
        self.max_steps = None if max_steps is None else count(max_steps, "max_steps")
        self.fields = None if fields is None else count(fields, "fields")

    def differentiate_by(self, jacobian: Any) -> None:
        """Takes the Jacobian of f: a function of (t, u), a constant matrix, or None."""
        self._jacobian = jacobian
        self.has_jacobian = jacobian is not None and self._operator is None

    def reaction(self, t: float, u: Array) -> Array:
        linear = None if self._operator is None else self._operator.times(u.copy())
        rate = np.zeros_like(u) if self._f is None else checked(self._f(t, u), u, self._name)
        return rate if linear is None else rate + linear

    def jacobian(self, t: float, u: Array) -> Rows:
        return Matrix(evaluated(self._jacobian, t, u), "the Jacobian", u.size).rows(u.dtype)


def evaluated(jacobian: Any, t: float, u: Array) -> Any:
    """A `LinearOperator` can be called too, but is a constant."""
    return jacobian(t, u) if callable(jacobian) and not hasattr(jacobian, "shape") else jacobian


def integrate(
    A: Any,
    f: Function | None,
    u0: ArrayLike,
    times: ArrayLike,
    tolerance: float = 1e-6,
    mass: Any = None,
    *,
    jacobian: Any = None,
    fields: int | None = None,
    switches: ArrayLike = (),
    max_step: float = math.inf,
    max_steps: int | None = None,
) -> Array:
    """Solves mass u' = A u + f(t, u) from `u0` at `times[0]`, and returns u at all `times`.

    The result has the shape `(len(times), len(u0))`. The method is chosen for the system, and
    changes if the run turns out stiff. If the run fails, the `result` of the `SolveError` holds
    the rows that were reached.

    Args:
        A: A NumPy array, a sparse matrix, a `LinearOperator`, or None.
        f: A function of its arguments alone, or None. It also sees trial states.
        u0: The initial state.
        times: The times, which must not decrease.
        tolerance: The error that each field may have, relative to its size.
        mass: A real matrix: diagonal without zeros, or symmetric and positive definite.
        jacobian: The derivative of `f` by u, as a function of (t, u) or a constant matrix. Without
            it, a stiff system is differentiated numerically.
        fields: The number of fields of equal length that u holds, one after the other. By
            default each of up to 24 unknowns is a field. More unknowns are one field, unless the
            blocks of `A` or the sizes in `u0` show several.
        switches: The times at which `f` jumps. Steps land on them.
        max_step: The longest step, so that none passes over a short pulse in `f`.
        max_steps: The number of steps that may be tried; a million by default.

    >>> import phistep
    >>> phistep.integrate([[1.0]], lambda t, u: -u**2, [0.5], [0, 1, 2]).round(4)
    array([[0.5   ],
           [0.7311],
           [0.8808]])
    """
    asked = real(finite(times, "times"), "times")
    if asked.ndim != 1 or asked.size == 0 or (np.diff(asked) < 0).any():
        raise InputError("times must be a list that begins with the start, and does not decrease")
    outputs, order = np.unique(asked, return_inverse=True)
    system = System(A, f, u0, (float(outputs[0]), float(outputs[-1])), "f")
    system.control(tolerance, max_step, max_steps, fields)
    system.differentiate_by(jacobian)
    system.outputs, n = outputs.tolist(), system.initial.size
    system.switches = real(finite(switches, "switches"), "switches").reshape(-1).tolist()
    if n == 0 or outputs.size == 1:
        return np.tile(system.initial, (asked.size, 1))
    if mass is not None:
        system.mass = Matrix(mass, "mass", n).rows(float)
    # A real start may meet a complex f, as in Schroedinger's equation.
    if f and doubles(f(system.span[0], system.initial.copy()), "the result of f").dtype.kind == "c":
        system.initial = system.initial.astype(complex)
        if system.linear:
            system.linear = (*system.linear[:2], system.linear[2].astype(complex))
    values, warnings, error = _native.Run(system).advance(system)
    states = values.reshape(-1, n)
    if outputs.size < asked.size:
        states = states[order[order < len(states)]]
    warn(warnings)
    if error is not None:
        raise with_result(SolveError(error), states)
    return states
