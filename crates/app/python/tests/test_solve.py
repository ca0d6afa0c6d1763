import json
import os
import pickle
from pathlib import Path
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, sparse

import phistep

Problem = dict[str, Any]


def test_fields_series_and_sensitivities_match_the_closed_form(rod: Problem) -> None:
    settings = {"parameters.D": np.float32(0.25), "output.sensitivities": ("D",)}
    result = phistep.solve(rod, set={**settings, "fields.u.exact": "exp(-D*t)*sin(x)"})
    t, exact = result.t, np.outer(np.exp(-0.25 * result.t), np.sin(result.x))
    assert_allclose(result["u"], exact, atol=2e-5)
    assert_allclose(result.series["heat"], 2 * np.exp(-0.25 * t), atol=1e-4)
    assert_allclose(result.sensitivity["D"]["u"], -t[:, None] * exact, atol=1e-4)
    assert_allclose(result.sensitivity["D"].series["heat"], -2 * t * np.exp(-0.25 * t), atol=2e-4)
    assert result.summary["max_error"] == pytest.approx(abs(result["u"] - exact).max())
    assert os.listdir() == result.summary["files"] == []


def test_the_arrays_own_the_memory_of_the_solver(rod: Problem) -> None:
    owner = phistep.solve(rod)["u"]
    while isinstance(owner, np.ndarray):
        assert not owner.flags.owndata
        owner = owner.base


def test_a_folder_holds_the_same_as_the_memory(rod: Problem) -> None:
    initial = np.sin(np.linspace(0, np.pi, 201))
    settings = {"fields.u.initial": initial, "output.checkpoint_seconds": 0}
    result = phistep.solve(rod, set=settings, out=Path("run"))
    assert_array_equal(np.load("run/u.npy"), result["u"])
    assert json.loads(Path("run/summary.json").read_text()) == result.summary
    with pytest.raises(phistep.InputError, match="cannot write"):
        phistep.solve(rod, out="run/u.npy/deeper")


def test_a_file_reads_its_neighbours() -> None:
    Path("case").mkdir()
    np.save("case/u0.npy", [1, 2, 3, 4])
    Path("case/p.toml").write_text(
        "domain.x = { from = 0, to = 1, cells = 4, periodic = true }\ntime.end = 1\n"
        'fields.u = { equation = "dt(u) = -u", initial = { file = "u0.npy" } }'
    )
    assert_allclose(phistep.solve(Path("case/p.toml"))["u"][-1], np.arange(1, 5) / np.e)


@pytest.mark.parametrize("dtype", [bool, np.int8, np.float16, ">f8", np.longdouble, np.complex64])
@pytest.mark.parametrize("order", "CF")
def test_arrays_stand_for_files_in_any_type_and_layout(dtype: Any, order: Any) -> None:
    initial = np.array(np.arange(48).reshape(4, 12) % 5, dtype, order=order)[:, ::-2]
    rate = np.linspace(0, 1, 24).reshape(4, 6)
    axis = {"from": 0, "to": 1, "periodic": True}
    problem = {
        "domain": {"x": {**axis, "cells": 4}, "y": {**axis, "cells": np.int64(6)}},
        "parameters.k": rate,
        "fields.u": {"equation": "dt(u) = -k*u", "initial": initial, "exact": None},
        "time.end": 1,
    }
    assert_allclose(phistep.solve(problem)["u"][-1], initial * np.exp(-rate), atol=1e-5)


def test_arrays_stand_for_nodes_times_tables_and_graphs(rod: Problem) -> None:
    nodes, times = np.pi * np.linspace(0, 1, 301) ** 1.2, np.array([0.5, 1.5])
    result = phistep.solve(rod, set={"domain.x": {"nodes": nodes}, "output": {"times": times}})
    assert_array_equal(result.x, nodes)
    assert_allclose(result["u"], np.outer(np.exp(-0.5 * times), np.sin(nodes)), atol=1e-4)
    assert "heat" in result.series

    tank = {"fields.v": {"equation": "dt(v) = q(t)", "initial": 0}, "time.end": 3}
    for table in ([0, 1, 3], [0, 2, 0]), np.array([[0, 0], [1, 2], [3, 0]]):
        filled = phistep.solve({**tank, "parameters.q.table": table})["v"][-1]
        assert filled == pytest.approx(3, 1e-5)

    weights = np.array([[0, 1, 0], [2, 0, 1], [0, 3, 0]])
    spread = {"fields.u": {"equation": "dt(u) = laplace(u)", "initial": np.eye(3)[0]}}
    exact = linalg.expm(weights - np.diag(weights.sum(axis=1)))[:, 0]
    for graph in weights, sparse.coo_array(weights):
        result = phistep.solve({**spread, "domain.graph": graph, "time.end": 1})
        assert_allclose(result["u"][-1], exact, atol=1e-6)


def test_a_complex_number_is_a_parameter(rod: Problem) -> None:
    result = phistep.solve(rod, set={"parameters.D": 1 - 2j, "output.series": {}})
    assert_allclose(result["u"][-1], np.exp(-2 + 4j) * np.sin(result.x), atol=1e-4)


ENDLESS: Problem = {}
ENDLESS["a"] = ENDLESS


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"fields.u.equation": "dt(u) = lapalce(u)"}, r"(?s)laplace.*lapalce\(u\).\n +\^{7}$"),
        ({"time.stop": None}, "cannot remove"),
        ({"time.end": np.timedelta64(1, "ns")}, "units"),
        ({"time.ned": 1}, "unknown key `ned`"),
        ({"time.end": float("nan")}, "finite"),
        ({"time.end": 10**400}, "no array of numbers"),
        ({"time.end": len}, "must hold numbers"),
        ({"fields.u.initial": np.ones(7)}, r"shape \[7\]"),
        ({"fields.u.initial": np.full(201, np.nan)}, "finite"),
        ({"fields.u.initial": np.ma.masked_all(201)}, "masked"),
        ({"parameters.q.table": np.ones((3, 3))}, "two columns"),
        ({"domain.x.cells": 10**13}, "cells|memory"),
        ({"fields.u.initial": "(" * 100_000}, "deep|long"),
        ({"fields.u.initial": "\x1b[2J"}, r"^[^\x1b]*$"),
        ({"time": ENDLESS}, "nested deeper"),
        (["time.end=1"], "must be a dict"),
    ],
)
def test_bad_input_names_its_cause(rod: Problem, settings: Any, cause: str) -> None:
    with pytest.raises(phistep.InputError, match=cause):
        phistep.solve(rod, set=settings)


def test_a_failure_keeps_its_frames_also_through_pickle() -> None:
    problem = {"fields.u": {"equation": "dt(u) = u^2", "initial": 1}, "time.end": 2}
    with pytest.raises(phistep.SolveError, match="blow-up") as caught:
        phistep.solve(problem)
    result = pickle.loads(pickle.dumps(caught.value)).result
    assert_allclose(result["u"], 1 / (1 - np.arange(10) / 10), rtol=1e-3)
    assert result.summary["status"] == "failed"


def test_a_warning_points_at_the_call(rod: Problem) -> None:
    with pytest.warns(phistep.SolverWarning, match="`idle` is not used") as caught:
        phistep.solve(rod, set={"parameters.idle": 1})
    assert [warning.filename for warning in caught] == [__file__]


def test_a_dataset_names_its_axes_and_shares_the_arrays(rod: Problem) -> None:
    across = {"from": 0, "to": 1, "cells": 4, "periodic": True}
    settings = {"domain.y": across, "output.sensitivities": ["D"]}
    result = phistep.solve(rod, set=settings)
    data = result.to_xarray()
    assert data["u"].dims == data["du/dD"].dims == ("t", "x", "y")
    assert np.shares_memory(data["u"].values, result["u"])
    assert data["u"].sel(t=2, y=0.25).sel(x=np.pi / 2, method="nearest") == pytest.approx(
        1 / np.e, 1e-4
    )
    mesh = phistep.solve(on({"mesh": "built-in:disc"})).to_xarray()
    assert mesh["u"].dims == ("t", "node") and mesh["y"].dims == ("node",)


def on(domain: Problem, initial: Any = "1 + x") -> Problem:
    return {
        "domain": domain,
        "fields.u": {"equation": "dt(u) = -u", "initial": initial},
        "time.end": 1,
    }


AXIS = {"from": 0, "to": 1, "cells": 4}


@pytest.mark.parametrize(
    "domain",
    [dict.fromkeys("xy", AXIS), dict.fromkeys("xyz", AXIS)]
    + [{"mesh": f"built-in:{name}"} for name in ("disc", "sphere", "heat-sink")],
)
def test_a_map_shows_the_last_frame(domain: Problem) -> None:
    result = phistep.solve({**on(domain), "title": r"$\broken$"})
    figure = result.plot()
    figure.canvas.draw()
    assert figure.axes[0].collections[0].get_clim()[1] == pytest.approx(result["u"][-1].max())


def test_curves_and_tables_show_the_result(rod: Problem) -> None:
    result = phistep.solve({**rod, "title": "<b>\x1b"})
    field, series = phistep.solve(rod).plot().axes
    assert_array_equal(field.lines[-1].get_ydata(), result["u"][-1])
    assert_array_equal(series.lines[0].get_ydata(), result.series["heat"])
    assert "21 x 201" in repr(result) and "\x1b" not in repr(result)
    assert "&lt;b&gt;" in result._repr_html_()


def test_a_fit_takes_columns_in_all_forms(rod: Problem) -> None:
    t = np.linspace(0.2, 2, 10)
    heat = np.where(t == t[3], np.nan, 2 * np.exp(-1.5 * t))
    Path("data.csv").write_text(
        "t,heat\n" + "".join(f"{a},{b}\n" for a, b in zip(t, heat, strict=True)).replace("nan", "")
    )
    records = np.rec.fromarrays([t, heat], names="t,heat")
    for data in "data.csv", {"t": list(t), "heat": np.ma.masked_invalid(heat)}, records:
        found = phistep.fit(rod, data, parameters=["D"])
        assert found.parameters["D"] == pytest.approx(1.5, 1e-4)
    assert os.listdir() == ["data.csv"] and len(found.plot().axes[0].lines[0].get_xdata()) == 9
    with pytest.warns(phistep.SolverWarning, match="bound"):
        found = phistep.fit(rod, records, "D", bounds={"D": (None, 1)}, out="fit")
    assert json.loads(Path("fit/fit.json").read_text())["parameters"] == {"D": pytest.approx(1)}
    with pytest.raises(phistep.InputError, match="no column `t`"):
        phistep.fit(rod, {"heat": heat}, ["D"])


def test_a_fit_refuses_text_in_a_series_but_not_beside_it(rod: Problem) -> None:
    data = {"t": [1, 2, 3], "heat": 2 * np.exp([-1, -2, -3])}
    with pytest.raises(phistep.InputError, match="`peak` has not one number"):
        phistep.fit(
            rod, data | {"peak": [0.4, "<LOD", 0.1]}, "D", set={"output.series.peak": "at(u, 1)"}
        )
    with pytest.warns(phistep.SolverWarning, match="`day` is no series"):
        found = phistep.fit(rod, data | {"day": np.arange(3).astype("M8[D]")}, "D")
    assert found.parameters["D"] == pytest.approx(1, 1e-4)
    dataset = phistep.solve(rod, set={"parameters.D": 0.7}).to_xarray()[["heat"]]
    assert phistep.fit(rod, dataset, "D").parameters["D"] == pytest.approx(0.7, 1e-4)


def test_a_problem_without_axes_is_a_curve() -> None:
    result = phistep.solve(on({}, "1"))
    assert result.to_xarray()["u"].dims == ("t",)
    assert_allclose(result.plot().axes[0].lines[0].get_ydata(), np.exp(-result.t), rtol=1e-6)


def test_lists_stand_for_arrays() -> None:
    result = phistep.solve(on({"x": [0, 1, 3]}, [1, 2, 4]))
    assert_allclose(result["u"][-1], (1 + result.x) / np.e)
