"""SciPy's own installed tests, with our functions in place of its `expm` and `expm_multiply`."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import pytest
from scipy.linalg.tests import test_matfuncs as dense
from scipy.sparse.linalg.tests import test_expm_multiply as actions
from scipy.sparse.linalg.tests import test_matfuncs as general

import phistep

# Some of those matrices are made to be hard.
pytestmark = pytest.mark.filterwarnings("ignore::phistep.SolverWarning")

OF_SINGLE_OUTPUT = {"test_2x2_input", "test_padecases_dtype_float", "test_padecases_dtype_complex"}
OF_INTERNALS = {
    "test_theta_monotonicity",
    "test_p_max_default",
    "test_p_max_range",
    "test_onenormest_matrix_power",
    *(f"test_expm_multiply_interval_status_{status}" for status in range(3)),
}
TESTS = [
    pytest.param(getattr(suite(), name), id=f"{suite.__module__}.{name}")
    for suite in (
        dense.TestExpM,
        general.TestExpM,
        actions.TestExpmActionSimple,
        actions.TestExpmActionInterval,
    )
    for name in vars(suite)
    if name.startswith("test_")
    and name not in {*OF_SINGLE_OUTPUT, *OF_INTERNALS, "test_small_empty_matrix_input"}
]
DTYPES = [dtype for dtype in actions.DTYPES if dtype not in (np.longdouble, np.clongdouble)]


def expm_multiply(
    A: Any,
    B: Any,
    start: float | None = None,
    stop: float = 1,
    num: int = 50,
    endpoint: bool = True,
    traceA: Any = None,
) -> np.ndarray:
    return phistep.expmv(A, B, 1 if start is None else np.linspace(start, stop, num, endpoint))


@pytest.fixture(autouse=True)
def ours_in_place(monkeypatch: pytest.MonkeyPatch) -> Iterator[None]:
    monkeypatch.setattr(dense, "expm", phistep.expm)
    monkeypatch.setattr(general, "expm", phistep.expm)
    monkeypatch.setattr(general, "_expm", lambda A, use_exact_onenorm: phistep.expm(A))
    monkeypatch.setattr(actions, "expm_multiply", expm_multiply)
    monkeypatch.setattr(actions, "_expm_multiply_simple", phistep.expmv)
    # SciPy warns that it estimates the trace, which we do not need.
    monkeypatch.setattr(actions, "estimated_warns", contextlib.nullcontext)
    yield


@pytest.mark.parametrize("test", TESTS)
def test_of_scipy(test: Any) -> None:
    test()


@pytest.mark.parametrize("dtype", [int, float, np.float32, complex, np.complex64])
@pytest.mark.parametrize("shape", [(0, 0), (1, 1)])
def test_of_small_matrices(dtype: Any, shape: tuple[int, int]) -> None:
    dense.TestExpM().test_small_empty_matrix_input(phistep.expm, dtype, shape)


@pytest.mark.parametrize("of_matrix", DTYPES)
@pytest.mark.parametrize("of_vector", DTYPES)
@pytest.mark.parametrize("is_block", [False, True])
def test_of_types(of_matrix: Any, of_vector: Any, is_block: bool) -> None:
    actions.test_expm_multiply_dtype(of_matrix, of_vector, is_block)
