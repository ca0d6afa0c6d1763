"""The result of a run."""

import html
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

from ._arrays import Array
from ._errors import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

V = TypeVar("V")


class Names(dict[str, V]):
    """Values by name. As in a problem, a Greek mu and a micro sign are the same letter."""

    def __missing__(self, name: str) -> V:
        for own, value in self.items():
            if own.replace("\u00b5", "\u03bc") == str(name).replace("\u00b5", "\u03bc"):
                return value
        raise KeyError(f"there is no {name!r} among {list(self)}")


class Table:
    """Shows itself as a heading over pairs of a name and a text."""

    def _table(self) -> tuple[str, list[tuple[str, str]]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, rows = self._table()
        width = max(len(name) for name, _ in rows)
        lines = [heading, *(f"  {name:{width}}  {text}" for name, text in rows)]
        return "\n".join(map(printable, lines))

    def _repr_html_(self) -> str:
        heading, rows = self._table()
        cell = '<td style="text-align: left">'
        body = (
            f"<tr><th>{html.escape(name)}</th>{cell}{html.escape(text)}</td></tr>"
            for name, text in rows
        )
        return f"<table><caption>{html.escape(heading)}</caption>{''.join(body)}</table>"


class Result(Table, Mapping[str, Array]):
    """The fields of a problem by name, each with the time as its first axis.

    The further axes are those of a box, or the nodes of a mesh or a graph. Each coordinate is also
    an attribute: `result.x`, `result.y`, `result.z` or `result.r`.

    Attributes:
        t: The time of each frame.
        coordinates: Each coordinate along its axis of a box, or at all nodes of a mesh.
        triangles: The corners of the triangles that show a mesh, or the skin of a solid one.
        series: The value of each series in each frame.
        sensitivity: For each parameter, the derivatives by it as another `Result`.
        summary: The choices, the work and the warnings, as in the file `summary.json`.

    >>> import phistep
    >>> result = phistep.solve("fisher", set={"output.series.mass": "integral(u)"})
    >>> list(result), list(result.series), result.summary["status"]
    (['u'], ['mass'], 'ok')
    """

    # To compare mappings of arrays entry by entry is ambiguous.
    __eq__ = object.__eq__
    __hash__ = object.__hash__

    def __init__(self, frames: dict[str, Any], summary: dict[str, Any]) -> None:
        self.t: Array = frames["times"]
        shape = (len(self.t), *frames["shape"])
        self._fields: dict[str, Array] = Names(
            (name, u.reshape(shape)) for name, u in frames["fields"]
        )
        self.coordinates: dict[str, Array] = Names(frames["coordinates"])
        self.triangles: Array = frames["triangles"].reshape(-1, 3).astype(int)
        self.series: dict[str, Array] = Names(frames["series"])
        self.sensitivity: dict[str, Result] = Names(
            (name, Result({**frames, **own}, summary)) for name, own in frames["sensitivities"]
        )
        self.summary = summary
        self._axes: list[str] = frames["axes"] or ["node"] * len(frames["shape"])

    def __getitem__(self, name: str) -> Array:
        return self._fields[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __getattr__(self, name: str) -> Array:
        coordinates: dict[str, Array] = vars(self).get("coordinates", {})
        if name not in coordinates:
            raise AttributeError(
                f"a result has no {name!r}; its coordinates are {list(coordinates)}"
            )
        return coordinates[name]

    def plot(self, *names: str, frame: int | None = None) -> "Figure":
        """Draws the fields and the series of these `names`, or all, and returns the figure.

        A field on a line is drawn at several times, and any other in the last frame. `frame`
        chooses one by its index. This needs matplotlib.

        >>> import phistep
        >>> figure = phistep.solve("fisher").plot("u")
        """
        from ._plot import of_result

        return of_result(self, names or (*self, *self.series), frame)

    def to_xarray(self) -> "Dataset":
        """The fields and the series with named coordinates, without a copy. This needs xarray.

        The derivative of `u` by the parameter `D` is named `du/dD`. A series that is named like a
        field or a coordinate gets the ending `_series`.

        >>> import phistep
        >>> phistep.solve("fisher").to_xarray()["u"].dims
        ('t', 'x', 'y')
        """
        from xarray import Dataset

        variables: dict[str, Any] = {}
        taken = {"t", *self, *self._axes, *self.coordinates}
        for by, part in [(None, self), *self.sensitivity.items()]:
            pattern = "{}" if by is None else f"d{{}}/d{by}"
            for name, values in part.items():
                variables[pattern.format(name)] = (("t", *self._axes), values)
            for name, values in part.series.items():
                variables[pattern.format(f"{name}_series" if name in taken else name)] = (
                    "t",
                    values,
                )
        coordinates = {
            name: (name if name in self._axes else "node", values)
            for name, values in self.coordinates.items()
        }
        attributes = {key: self.summary[key] for key in ("title", "space", "method")}
        return Dataset(variables, {"t": self.t, **coordinates}, attributes)

    def _table(self) -> tuple[str, list[tuple[str, str]]]:
        summary = self.summary
        axes = {"t": self.t, **self.coordinates}.items()
        rows = [
            (name, describe(values))
            for name, values in (*axes, *self.items(), *self.series.items())
        ]
        if self.sensitivity:
            rows.append(("sensitivity", ", ".join(self.sensitivity)))
        work = "{space}, {method}, {steps} steps, {seconds:.2g} s".format_map(summary)
        rows.append((summary["status"], summary.get("error", work)))
        return summary["title"], rows + [("warning", text) for text in summary["warnings"]]


def describe(values: Array) -> str:
    shape = " x ".join(map(str, values.shape))
    if values.size == 0:
        return f"{shape} values"
    if values.dtype.kind == "c":
        return f"{shape} complex values, up to {abs(values).max():.4g} in modulus"
    return f"{shape} values from {values.min():.4g} to {values.max():.4g}"
