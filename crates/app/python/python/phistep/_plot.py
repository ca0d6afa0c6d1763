"""Pictures of results, by matplotlib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ._arrays import Array
from ._errors import InputError
from ._fit import Fit
from ._result import Result

COLUMNS = 3
CURVES = 6
# A box keeps its proportions unless one side is this many times the other.
MAX_ASPECT = 5


def of_result(result: Result, names: Sequence[str], frame: int | None) -> Figure:
    known, frames = [*result, *result.series], len(result.t)
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no {unknown[0]!r} among {known}")
    if not -frames <= (frame or 0) < frames:
        raise InputError(f"there is no frame {frame or 0} among the {frames} of this result")
    figure, places = canvas(result.summary["title"], len(names))
    for name, place in zip(names, places, strict=False):
        if name in result and result[name].ndim > 1:
            draw_field(figure, place, result, name, frame)
            continue
        values = result[name] if name in result else result.series[name]
        if values.dtype.kind == "c":
            values, name = abs(values), f"|{name}|"
        figure.add_subplot(place, xlabel="t", title=plain(name)).plot(result.t, values)
    return figure


def of_fit(fit: Fit) -> Figure:
    figure, places = canvas(fit.summary["title"], len(fit.curves))
    for (name, (model, data)), place in zip(fit.curves.items(), places, strict=False):
        axes = figure.add_subplot(place, xlabel="t", title=plain(name))
        axes.plot(*data.T, "o", label="data")
        axes.plot(*model.T, label="model")
        axes.legend()
    return figure


def plain(text: str) -> str:
    """`text` in which a dollar starts no formula."""
    return text.replace("$", r"\$")


def canvas(title: str, panels: int) -> tuple[Figure, list[Any]]:
    columns, rows = min(panels, COLUMNS), -(-panels // COLUMNS)
    figure = pyplot.figure(figsize=(5 * columns + 1, 3.8 * rows), layout="constrained")
    figure.suptitle(plain(title), wrap=True)
    grid = figure.add_gridspec(rows, columns)
    return figure, [grid[index] for index in range(panels)]


def draw_field(figure: Figure, place: Any, result: Result, name: str, frame: int | None) -> None:
    values, names, positions = (
        result[name],
        list(result.coordinates),
        list(result.coordinates.values()),
    )
    if values.dtype.kind == "c":
        values, name = abs(values), f"|{name}|"
    if values.ndim == 2 and len(result.triangles) == 0:
        x, label = (
            (positions[0], names[0]) if len(names) == 1 else (np.arange(values.shape[1]), "node")
        )
        axes = figure.add_subplot(place, xlabel=label, title=name)
        return draw_curves(axes, x, values, result.t, frame)
    index = -1 if frame is None else frame
    values, title = values[index], f"{name} at t = {result.t[index]:.4g}"
    if values.ndim == 3:
        middle = values.shape[2] // 2
        values, title = values[:, :, middle], f"{title}, {names[2]} = {positions[2][middle]:.4g}"
    shades, is_in_space = colours(values), values.ndim == 1 and len(names) == 3
    axes = figure.add_subplot(place, projection="3d" if is_in_space else None)
    axes.set(title=title, xlabel=names[0], ylabel=names[1])
    extents = [np.ptp(x) for x in positions]
    if is_in_space:
        image = draw_skin(axes, positions, result.triangles, values, shades)
        axes.set(zlabel=names[2], box_aspect=np.maximum(extents, 0.01 * max(extents)))
    elif values.ndim == 1:
        mesh = Triangulation(positions[0], positions[1], result.triangles)
        image = axes.tripcolor(mesh, values, shading="gouraud", **shades)
    else:
        image = axes.pcolormesh(positions[0], positions[1], values.T, shading="gouraud", **shades)
    if not is_in_space and max(extents[:2]) < MAX_ASPECT * min(extents[:2]):
        axes.set_aspect("equal")
    figure.colorbar(image, ax=axes, pad=0.15 if is_in_space else 0.05)


def draw_curves(axes: Axes, x: Array, values: Array, times: Array, frame: int | None) -> None:
    """Draws one `frame`, or several that share the change of the field evenly."""
    way = np.concatenate(([0], abs(np.diff(values, axis=0)).max(axis=1).cumsum()))
    telling = {*np.searchsorted(way, np.linspace(0, way[-1], CURVES)[:-1]), len(times) - 1}
    frames, order = sorted(telling) if frame is None else [frame], np.argsort(x)
    shades = pyplot.colormaps["viridis"](np.linspace(0, 0.85, len(frames)))
    for index, shade in zip(frames, shades, strict=True):
        axes.plot(x[order], values[index, order], color=shade, label=f"t = {times[index]:.4g}")
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)


def draw_skin(
    axes: Any, positions: list[Array], triangles: Array, values: Array, shades: dict[str, Any]
) -> Any:
    skin = axes.plot_trisurf(*positions, triangles=triangles, antialiased=False, **shades)
    skin.set_array(values[triangles].mean(axis=1))
    return skin


def colours(values: Array) -> dict[str, Any]:
    """A diverging map for a signed field, and a range that does not magnify rounding errors."""
    low, high = values.min(), values.max()
    size = max(-low, high) or 1.0
    if min(-low, high) > 0.05 * size:
        return {"cmap": "RdBu_r", "norm": Normalize(-size, size)}
    return {"cmap": "viridis", "norm": Normalize(low, max(high, low + 1e-9 * size))}
