"""A problem as the solver reads it: the text of a file, and the arrays that stand in for files."""

import json
import numbers
import os
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ._arrays import Array, Matrix, Rows, doubles, flat, is_operator, is_sparse, path_of
from ._errors import InputError

Problem = str | os.PathLike[str] | Mapping[str, Any]
Key = tuple[str, ...]

BARE = re.compile(r"[A-Za-z0-9_-]+")
# The keys of these tables are names from a mesh, in which a dot separates nothing.
NAMED = ("boundary", "regions")
MAX_DEPTH = 8


class Statement:
    """A file or an example by its `path`, or a dict as `text`, with `overrides` of its keys."""

    def __init__(self, problem: Problem, settings: Mapping[str, Any] | None) -> None:
        self.attachments: list[tuple[str, tuple[int, ...] | None, Array | Rows]] = []
        self.text: str | None = None
        if isinstance(problem, Mapping):
            self.path, self.text = "problem", "\n".join(self._lines((), problem))
        elif isinstance(problem, str | bytes | os.PathLike):
            self.path = path_of(problem, "the problem")
        else:
            raise InputError("the problem must be a path, the name of an example, or a dict")
        if not isinstance(settings, Mapping | None):
            raise InputError('set must be a dict like {"time.end": 2}')
        self.overrides: list[str] = []
        if any(value is None for value in (settings or {}).values()):
            raise InputError("set cannot remove a key by None; leave the key out of the problem")
        for key, value in entries((), settings or {}):
            # A dotted key gets a whole new value, as with --set. A section keeps its other keys.
            is_section = len(key) == 1 and isinstance(value, Mapping)
            self.overrides += self._lines(key, value) if is_section else [self._line(key, value)]

    def _lines(self, parent: Key, table: Mapping[str, Any]) -> Iterator[str]:
        for key, value in entries(parent, table):
            if isinstance(value, Mapping) and value:
                yield from self._lines(key, value)
            else:
                yield self._line(key, value)

    def _line(self, key: Key, value: Any, skipped: int = 0) -> str:
        return f"{dotted(key[skipped:])} = {self._value(key, value, len(key))}"

    def _value(self, key: Key, value: Any, depth: int) -> str:
        if depth > MAX_DEPTH:
            raise InputError(f"{dotted(key)} is nested deeper than any key of a problem")
        match value:
            case str():
                return quoted(value)
            case np.timedelta64():
                raise InputError(f"{dotted(key)} must be a number in the units of the equations")
            case bool() | np.bool_():
                return "true" if value else "false"
            case float() | np.floating():
                return repr(float(value))
            case numbers.Integral() if abs(int(value)) < 2**63:
                return str(int(value))
            case os.PathLike():
                return quoted(os.fsdecode(value))
            case Mapping():
                lines = (self._line(*entry, len(key)) for entry in entries(key, value))
                return f"{{ {', '.join(lines)} }}"
        match key:
            case ("domain", "graph") if (
                np.ndim(value) == 2 or is_sparse(value) or is_operator(value)
            ):
                return self._attach(None, Matrix(value, "the graph").rows(float))
            case ("parameters", _, "table"):
                table = doubles(value, dotted(key))
                return self._attach_array(table.T if is_pair(value) else table)
            case ("domain", "x" | "y" | "z" | "r") if is_array(value):
                return self._value(key, {"nodes": value}, depth)
            case (*_, "file"):
                return self._attach_array(doubles(value, dotted(key)))
            case (
                ("parameters", _)
                | ("fields", _, "initial" | "initial_rate")
                | ("domain", _, "nodes")
            ) if is_array(value):
                return f"{{ file = {self._attach_array(doubles(value, dotted(key)))} }}"
        if isinstance(value, list | tuple | range) or np.ndim(value) > 0:
            return f"[{', '.join(self._value(key, item, depth + 1) for item in value)}]"
        scalar = doubles(value, dotted(key)).item()
        if isinstance(scalar, complex):
            return quoted(f"({scalar.real!r} + ({scalar.imag!r})*i)")
        return repr(scalar)

    def _attach_array(self, array: Array) -> str:
        return self._attach(array.shape, flat(array))

    def _attach(self, shape: tuple[int, ...] | None, values: Array | Rows) -> str:
        name = f"<array {len(self.attachments) + 1}>"
        self.attachments.append((name, shape, values))
        return quoted(name)


def is_array(value: Any) -> bool:
    """A list of nodes may also hold formulas, and is then no array."""
    if isinstance(value, list | tuple):
        return not any(isinstance(item, str) for item in value)
    return hasattr(value, "__array__") and np.ndim(value) > 0


def is_pair(table: Any) -> bool:
    """Whether a table is given as `(knots, values)`, and not row by row."""
    return isinstance(table, tuple) and len(table) == 2


def entries(parent: Key, table: Mapping[str, Any]) -> Iterator[tuple[Key, Any]]:
    """The whole key of each entry that is not None, with its value."""
    if len(parent) > MAX_DEPTH:
        raise InputError(f"{dotted(parent)} is nested deeper than any key of a problem")
    for name, value in table.items():
        key, rest = parent, str(name)
        while "." in rest and not (len(key) == 3 and key[-1] in NAMED):
            first, rest = rest.split(".", 1)
            key += (first,)
        if value is not None:
            yield (*key, rest), value


def dotted(key: Key) -> str:
    return ".".join(name if BARE.fullmatch(name) else quoted(name) for name in key)


def quoted(text: str) -> str:
    """A string of JSON is one of TOML."""
    return json.dumps(text.encode(errors="replace").decode(), ensure_ascii=False)
