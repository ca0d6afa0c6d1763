from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import pytest
from matplotlib import pyplot

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def empty_folder(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.fixture
def rod() -> dict[str, Any]:
    """A problem whose solution is exp(-D t) sin(x)."""
    u = {"equation": "dt(u) = D*laplace(u)", "initial": "sin(x)", "boundary": {"all": "u = 0"}}
    return {
        "parameters": {"D": 0.5},
        "domain": {"x": {"from": 0, "to": "pi", "cells": 200}},
        "fields": {"u": u},
        "time": {"end": 2},
        "output": {"series": {"heat": "integral(u)"}},
    }
