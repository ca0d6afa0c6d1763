"""Finds the parameters with which the series of a problem explain measurements."""

import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native
from ._arrays import Array, number, path_of
from ._errors import InputError, conclude
from ._result import Names, Table
from ._statement import Problem, Statement

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Table):
    """The result of `fit`.

    Attributes:
        parameters: The value of each parameter.
        standard_errors: Their standard errors. One that the data do not bound is infinite.
        residual: The root mean square of the differences between model and data.
        curves: For each measured series, the model and the data, both as rows of (t, value).
        summary: All that the file `fit.json` holds.
    """

    def __init__(self, summary: dict[str, Any], curves: list[tuple[str, Any, Any]]) -> None:
        errors = summary["standard_errors"].items()
        self.parameters: dict[str, float] = Names(summary["parameters"])
        self.standard_errors: dict[str, float] = Names(
            (name, math.inf if error is None else error) for name, error in errors
        )
        self.residual: float = summary["residual"]
        self.curves: dict[str, tuple[Array, Array]] = Names(
            (name, (np.reshape(model, (-1, 2)), np.array(data))) for name, model, data in curves
        )
        self.summary = summary

    def plot(self) -> "Figure":
        """Draws the data against the model, and returns the figure. This needs matplotlib."""
        from ._plot import of_fit

        return of_fit(self)

    def _table(self) -> tuple[str, list[tuple[str, str]]]:
        summary, errors = self.summary, self.standard_errors
        rows = [
            (name, f"{value:.6g} +- {errors[name]:.2g}") for name, value in self.parameters.items()
        ]
        work = "residual {residual:.3g} in {measurements} measurements, {solves} solves"
        rows.append((summary["status"], summary.get("error", work.format_map(summary))))
        return summary["title"], rows + [("warning", text) for text in summary["warnings"]]


def fit(
    problem: Problem,
    data: Any,
    parameters: Iterable[str],
    *,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    set: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Fit:
    """Fits constant `parameters` of a problem, whose values in it are the first guess.

    Args:
        problem: As for `solve`.
        data: The path of a CSV file, or columns by name: a dict, a data frame or a structured
            array. The columns are `t` and series of the problem, with NaN where nothing was
            measured. A column `NAME_sigma` holds the standard deviations of `NAME`.
        parameters: Their names.
        bounds: The least and the largest value of some of them, or None for no bound.
        set: As for `solve`.
        out: A folder for `fit.json` and `fit.png`.

    Raises:
        InputError: The problem or the data are at fault.
        SolveError: The search has found no minimum. Its `result` is the best that it has seen.

    >>> import numpy as np, phistep
    >>> rod = {
    ...     "domain.x": {"from": 0, "to": "pi", "cells": 200},
    ...     "parameters.D": 1,
    ...     "fields.u": {
    ...         "equation": "dt(u) = D*laplace(u)",
    ...         "initial": "sin(x)",
    ...         "boundary.all": "u = 0",
    ...     },
    ...     "time.end": 4,
    ...     "output.series.heat": "integral(u)",
    ... }
    >>> t = np.linspace(0.5, 4, 8)
    >>> found = phistep.fit(rod, {"t": t, "heat": 2 * np.exp(-0.3 * t)}, ["D"])
    >>> round(found.parameters["D"], 3)
    0.3
    """
    names = [parameters] if isinstance(parameters, str) else parameters
    if not isinstance(names, Iterable):
        raise InputError('parameters must be a list of names, such as ["D"]')
    if not isinstance(bounds, Mapping | None):
        raise InputError('bounds must be a dict like {"D": (0, None)}')
    limits = [(str(name), interval(name, pair)) for name, pair in (bounds or {}).items()]
    folder = None if out is None else path_of(out, "out")
    report, curves, interruption = _native.fit(
        Statement(problem, set), measurements(data), list(map(str, names)), limits, folder
    )
    result = Fit(json.loads(report), curves)
    conclude(result, result.summary, interruption)
    return result


def interval(name: str, pair: Any) -> list[float]:
    if np.shape(pair) != (2,):
        raise InputError(f"the bounds of {name!r} must be a pair like (0, None)")
    ends = zip(pair, (-math.inf, math.inf), strict=True)
    return [endless if end is None else number(end, "a bound") for end, endless in ends]


def measurements(data: Any) -> str | list[tuple[str, list[float]]]:
    if isinstance(data, str | bytes | os.PathLike):
        return path_of(data, "data")
    if getattr(getattr(data, "index", None), "name", None) == "t" and "t" not in data:
        data = data.reset_index()
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if not hasattr(data, "keys"):
        raise InputError('data must be a path, or columns by name like {"t": ..., "mass": ...}')
    # A dataset of xarray's does not list its coordinates.
    names = dict.fromkeys([*data.keys(), *["t"] * ("t" in data)])
    columns = {str(name): column(data[name]) for name in names}
    if columns.get("t") == []:
        raise InputError("the column `t` must list the times as numbers")
    return list(columns.items())


def column(values: Any) -> list[float]:
    """One that holds more than real numbers comes out empty, and is refused if it is used."""
    try:
        array = np.ma.asarray(values)
        is_real = array.ndim == 1 and array.dtype.kind not in "cmM"
        return list(np.ma.filled(array.astype(float), math.nan)) if is_real else []
    except (TypeError, ValueError):
        return []
