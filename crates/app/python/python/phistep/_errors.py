"""The exceptions and the warnings of the package."""

import inspect
import warnings
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The input is at fault. The message names the cause and the cure."""

    __module__ = "phistep"


class SolveError(RuntimeError):
    """A computation has failed.

    `result` holds what was reached, in the form that the function would have returned, or None.
    """

    __module__ = "phistep"
    result: Any = None


class SolverWarning(UserWarning):
    """A result may not be what it seems."""

    __module__ = "phistep"


def warn(messages: Iterable[str]) -> None:
    """Issues warnings that point at the first line outside this package and SciPy."""
    for message in messages:
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith(("phistep.", "scipy.")):
            frame, level = frame.f_back, level + 1
        warnings.warn(printable(message), SolverWarning, stacklevel=level)


def printable(text: str) -> str:
    """`text` with its control codes spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def with_result(error: BaseException, result: Any) -> BaseException:
    """The `error`, with what was reached before it."""
    vars(error)["result"] = result
    return error


def conclude(result: Any, summary: dict[str, Any], interruption: BaseException | None) -> None:
    """Issues the warnings in a `summary`, and raises unless its run has ended well."""
    if interruption is not None:
        raise with_result(interruption, result)
    warn(summary["warnings"])
    if summary["status"] != "ok":
        raise with_result(SolveError(printable(summary["error"])), result)
