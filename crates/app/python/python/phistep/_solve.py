"""Solves a problem in memory."""

import json
import os
from collections.abc import Mapping
from typing import Any

from . import _native
from ._arrays import path_of
from ._errors import SolveError, conclude, printable
from ._result import Result
from ._statement import Problem, Statement


def solve(
    problem: Problem = "fisher",
    set: Mapping[str, Any] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
) -> Result:
    """Solves a problem, with its space and its method chosen as the `phistep` command does it.

    Args:
        problem: The path of a problem file, the name of a built-in example, or a dict with the keys
            of a file. In a dict, an array may stand wherever a file has `{ file = ... }`.
        set: Values for some keys, such as `{"parameters.D": 0.2}`.
        out: A folder for the files that the command would write. Without it, nothing is written.

    Raises:
        InputError: The problem is at fault.
        SolveError: The computation has failed. Its `result` has the frames before the failure,
            and so has a `KeyboardInterrupt` unless it comes within a long step.

    >>> import phistep
    >>> rod = {
    ...     "domain": {"x": {"from": 0, "to": "pi", "cells": 100}},
    ...     "parameters": {"D": 1},
    ...     "fields": {
    ...         "u": {
    ...             "equation": "dt(u) = D*laplace(u)",
    ...             "initial": "sin(x)",
    ...             "boundary": {"all": "u = 0"},
    ...         }
    ...     },
    ...     "time": {"end": 1},
    ... }
    >>> result = phistep.solve(rod, set={"parameters.D": 2})
    >>> print(f"{result['u'][-1].max():.3f}")
    0.135
    """
    folder = None if out is None else path_of(out, "out")
    report, frames, interruption = _native.solve(Statement(problem, set), folder)
    summary = json.loads(report)
    if frames is None:
        raise interruption or SolveError(printable(summary["error"]))
    result = Result(frames, summary)
    conclude(result, summary, interruption)
    return result
