from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, final

from ._arrays import Array, Rows
from ._ode import System
from ._statement import Statement

__all__ = ["VERSION", "Run", "check_expm", "command", "expm", "expmv", "fit", "solve"]

VERSION: str

_Path = str | PathLike[str]
_Points = list[list[float]]

def command(words: Sequence[str]) -> int: ...
def check_expm(n: int, is_complex: bool, order: int) -> None: ...
def expm(stack: Array, n: int, time: complex, order: int) -> tuple[Array, list[str]]: ...
def expmv(
    a: Array | Rows | Callable[[Array], Array],
    vectors: Array,
    n: int,
    times: Sequence[complex],
    order: int,
    tolerance: float,
    backend: str,
) -> tuple[Array, list[str]]: ...
def solve(
    statement: Statement, out: _Path | None
) -> tuple[str, dict[str, Any] | None, BaseException | None]: ...
def fit(
    statement: Statement,
    data: _Path | Sequence[tuple[str, Sequence[float]]],
    parameters: Sequence[str],
    bounds: Sequence[tuple[str, Sequence[float]]],
    out: _Path | None,
) -> tuple[str, list[tuple[str, _Points, _Points]], BaseException | None]: ...

@final
class Run:
    def __new__(cls, system: System) -> Run: ...
    def advance(self, system: System) -> tuple[Any, ...]: ...
    def sample(self, system: System, times: Sequence[float]) -> Array: ...
