"""Stiff PDEs by exponential integrators and splitting.

`solve` and `fit` take a problem as a file or a dict. `integrate` and `Exponential` take a matrix
and a function. `expm` and `expmv` evaluate the exponential and the phi functions of a matrix.

>>> import phistep
>>> result = phistep.solve("fisher")
>>> result["u"].shape == (len(result.t), len(result.x), len(result.y))
True
"""

from typing import TYPE_CHECKING

from ._errors import InputError, SolveError, SolverWarning
from ._fit import Fit, fit
from ._functions import expm, expmv
from ._native import VERSION
from ._ode import integrate
from ._result import Result
from ._solve import solve

if TYPE_CHECKING:
    from ._ivp import Exponential

__version__ = VERSION
__all__ = [
    "Exponential",
    "Fit",
    "InputError",
    "Result",
    "SolveError",
    "SolverWarning",
    "expm",
    "expmv",
    "fit",
    "integrate",
    "solve",
]


def __getattr__(name: str) -> "type[Exponential]":
    # To import SciPy's integrators takes longer than most solves.
    if name == "Exponential":
        from ._ivp import Exponential

        return Exponential
    raise AttributeError(f"module 'phistep' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
