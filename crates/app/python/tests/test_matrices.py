from collections.abc import Callable
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import phistep

A = np.array([[-2, 1, 0, 0], [0, -1, 3, 0], [1, 0, -3, 1], [0, 0, 2, -1]])
V = np.arange(8.0).reshape(4, 2)


def unaligned(a: np.ndarray) -> np.ndarray:
    return np.frombuffer(b"x" + a.astype(float).tobytes(), offset=1).reshape(a.shape)


def repeated(a: np.ndarray) -> sparse.csr_array:
    """Each entry as two halves, in falling columns."""
    halves = np.repeat(a[:, ::-1] / 2, 2, axis=1).ravel()
    return sparse.csr_array((halves, np.tile(np.repeat([3, 2, 1, 0], 2), 4), 8 * np.arange(5)))


FORMS: list[Callable[[np.ndarray], Any]] = [
    np.ndarray.tolist,
    np.asfortranarray,
    unaligned,
    repeated,
    aslinearoperator,
    lambda a: np.kron(a, np.ones((2, 3)))[::2, ::3],
    *(lambda a, dtype=dtype: a.astype(dtype) for dtype in ("i1", "f2", ">f8", "g", "F", "G", "O")),
    *(
        getattr(sparse, f"{name}_{kind}")
        for name in "csr csc coo bsr dia dok lil".split()
        for kind in ("array", "matrix")
    ),
]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_matrix_gives_the_same(form: Callable[[np.ndarray], Any]) -> None:
    exact = linalg.expm(0.5 * A)
    whole = phistep.expm(form(A), t=0.5)
    assert_allclose(whole.toarray() if sparse.issparse(form(A)) else whole, exact, rtol=1e-13)
    assert_allclose(phistep.expmv(form(A), V, t=0.5), exact @ V, rtol=1e-9)
    assert_allclose(
        phistep.integrate(form(A), None, V[:, 0], [0, 0.5])[1], exact @ V[:, 0], rtol=1e-5
    )


def test_times_columns_and_phi_functions() -> None:
    times = [2, -0.5, 1j]
    exact = [linalg.solve(t * A, linalg.expm(t * A) - np.eye(4)) for t in times]
    assert_allclose([phistep.expm(A, t, phi=1) for t in times], exact, rtol=1e-11)
    assert_allclose(phistep.expmv(A, V, times, phi=1), np.array(exact) @ V, rtol=1e-8)
    assert phistep.expmv(A, V[:, :1], [1]).shape == (1, 4, 1)
    assert_allclose(phistep.expm([[A, 2 * A]]), [[linalg.expm(A), linalg.expm(2 * A)]], rtol=1e-12)


def test_a_real_operator_sees_only_real_vectors() -> None:
    operator = LinearOperator((4, 4), lambda x: A @ x.astype(float, casting="safe"), dtype=float)
    exact = linalg.expm(1j * A) @ V
    assert_allclose(phistep.expmv(operator, V, t=1j, backend="krylov"), exact, rtol=1e-8)


def test_empty_and_single_entries() -> None:
    assert (
        phistep.expm(np.empty((0, 0))).shape
        == phistep.expm(sparse.csr_array((0, 0))).shape
        == (0, 0)
    )
    assert phistep.expmv(np.empty((0, 0)), [], t=[1, 2]).shape == (2, 0)
    assert phistep.expmv(A, V, t=[]).shape == (0, 4, 2)
    assert phistep.integrate(None, lambda t, u: u, [], [0, 1]).shape == (2, 0)
    assert_allclose([phistep.expm([[2]])[0], phistep.expmv([[2]], [1])], [[np.e**2]] * 2)
    assert_allclose(phistep.expmv(sparse.csr_array((4, 4)), V), V)


def outside() -> sparse.csr_array:
    matrix = sparse.csr_array(A)
    matrix.indices[0] = 99
    return matrix


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: phistep.expm(V), "square"),
        (lambda: phistep.expm([[1, 2], [3]]), "no array"),
        (lambda: phistep.expm([["1"]]), "must hold numbers"),
        (lambda: phistep.expm(A * np.nan), "non-finite"),
        (lambda: phistep.expm(A, phi=-1), "whole number"),
        (lambda: phistep.expm(A, phi=10**6), "no phi"),
        (lambda: phistep.expm(sparse.eye_array(10**6)), "use expmv"),
        (lambda: phistep.expmv(A, [1, 2]), "2 entries"),
        (lambda: phistep.expmv(A, V, t=np.inf), "non-finite"),
        (lambda: phistep.expmv(A, V, tolerance=0), "between 0 and 1"),
        (lambda: phistep.expmv(A, V, backend="krilov"), "krylov"),
        (lambda: phistep.expmv(outside(), V), "column"),
        (
            lambda: phistep.expmv(sparse.eye_array(10**6), np.ones(10**6), t=np.ones(10**6)),
            "fewer times",
        ),
    ],
)
def test_bad_input_names_its_cause(call: Callable[[], object], cause: str) -> None:
    with pytest.raises(phistep.InputError, match=cause):
        call()


def test_an_overflow_is_a_failure() -> None:
    for call in lambda: phistep.expm([[1000]]), lambda: phistep.expmv([[1000]], [1]):
        with pytest.raises(phistep.SolveError, match="overflow"):
            call()
