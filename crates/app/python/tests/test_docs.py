"""The code in the manual and in the docstrings runs."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1]
PAGES = ["README.md", "../../../README.md", "../../../docs/python.md"]


@pytest.mark.parametrize("page", PAGES)
def test_a_page(page: str) -> None:
    blocks = re.findall(r"```python\n(.*?)```", (PACKAGE / page).read_text("utf-8"), re.DOTALL)
    assert blocks
    exec("\n".join(blocks), {})


@pytest.mark.parametrize(
    "module", ["", "._fit", "._functions", "._ivp", "._ode", "._result", "._solve"]
)
def test_the_docstrings(module: str) -> None:
    failed, attempted = doctest.testmod(importlib.import_module(f"phistep{module}"))
    assert (failed, attempted > 0) == (0, True)
