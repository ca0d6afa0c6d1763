from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.integrate import solve_ivp
from scipy.sparse.linalg import aslinearoperator

import phistep

TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])


def laplacian(n: int) -> sparse.csr_array:
    return (
        sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n)).tocsr()
        * (n + 1) ** 2
    )


def robertson(t: float, y: np.ndarray) -> list[float]:
    slow, fast = 0.04 * y[0] - 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [-slow, slow - fast, fast]


def robertson_jacobian(t: float, y: np.ndarray) -> np.ndarray:
    slow, fast = np.array([0.04, -1e4 * y[2], -1e4 * y[1]]), np.array([0, 6e7 * y[1], 0])
    return np.array([-slow, slow - fast, fast])


@pytest.mark.parametrize("jacobian", [None, robertson_jacobian])
def test_stiff_kinetics_agree_with_radau(jacobian: Any) -> None:
    times = [0, 1, 1, 1e2, 1e5]
    tight = solve_ivp(
        robertson, (0, 1e5), [1, 0, 0], "Radau", dense_output=True, rtol=1e-10, atol=1e-16
    )
    found = phistep.integrate(None, robertson, [1, 0, 0], times, jacobian=jacobian)
    assert_allclose(found, tight.sol(times).T, rtol=1e-4, atol=1e-15)


def test_a_mass_and_a_switched_source() -> None:
    n, mass = 30, sparse.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(30, 30)) / 6
    A, ones = laplacian(n) / 20, np.ones(n)
    found = phistep.integrate(
        A, lambda t, u: ones * (t < 1), 0 * ones, [0, 2], mass=mass, switches=[1]
    )
    flow = linalg.expm(linalg.solve(mass.toarray(), A.toarray()))
    assert_allclose(
        found[1], flow @ (flow - np.eye(n)) @ linalg.solve(A.toarray(), ones), rtol=1e-4
    )


def test_the_blocks_of_a_matrix_are_fields_with_their_own_scales() -> None:
    n = 20
    A, start = sparse.block_diag([1e-3 * laplacian(n)] * 2), np.repeat([1, 1e-10], n)
    times, mode = np.linspace(0, 10, 21), np.tile(np.sin(np.pi * np.arange(1, n + 1) / (n + 1)), 2)
    rates = np.repeat([0, 1], n)
    found = phistep.integrate(A, lambda t, u: rates * 5 * np.cos(5 * t) * u, start * mode, times)
    exact = np.exp((A @ mode)[0] / mode[0] * times + np.sin(5 * times))
    assert_allclose(found[:, n:], 1e-10 * np.outer(exact, mode[n:]), rtol=1e-4)


def test_a_complex_function_makes_a_real_start_complex() -> None:
    assert_allclose(
        phistep.integrate([[-1]], lambda t, u: 1j * u, [1], [0, 1])[1], np.exp(-1 + 1j), rtol=1e-5
    )


def test_an_operator_too_large_to_assemble() -> None:
    rates = np.linspace(0, 2, 20_001)
    found = phistep.integrate(aslinearoperator(sparse.diags_array(-rates)), None, rates, [0, 1])
    assert_allclose(found[1], rates * np.exp(-rates), atol=1e-5)


def test_a_failure_keeps_its_rows() -> None:
    with pytest.raises(phistep.SolveError, match="blow-up") as caught:
        phistep.integrate(None, lambda t, u: u**2, [1], [0, 0.5, 2])
    assert_allclose(caught.value.result, [[1], [2]], rtol=1e-5)
    run = solve_ivp(lambda t, y: y**2, (0, 2), [1], phistep.Exponential)
    assert run.status == -1 and "blow-up" in run.message and run.t[-1] == pytest.approx(1, 1e-4)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"times": [1, 0]}, "does not decrease"),
        ({"u0": [1, np.nan]}, "non-finite"),
        ({"f": lambda t, u: 1.0}, "shape"),
        ({"f": lambda t, u: None}, "must hold numbers"),
        ({"f": lambda t, u: u * (1j if t > 0 else 1)}, "complex"),
        ({"A": np.eye(3)}, "2 entries"),
        ({"mass": np.ones((2, 2))}, "singular|definite"),
        ({"mass": 1j * np.eye(2)}, "real"),
        ({"tolerance": -1}, "positive"),
        ({"jacobian": np.eye(2)}, "not the derivative"),
    ],
)
def test_bad_input_names_its_cause(changes: dict[str, Any], cause: str) -> None:
    arguments = {"A": TURN, "f": lambda t, u: -u, "u0": [1, 0], "times": [0, 1]}
    with pytest.raises(phistep.InputError, match=cause):
        phistep.integrate(**arguments | changes)


@pytest.mark.parametrize("end", [200, -200])
def test_no_event_hides_within_a_long_step(end: float) -> None:
    options = {"linear": TURN, "events": lambda t, y: y[0], "dense_output": True, "rtol": 1e-9}
    run = solve_ivp(lambda t, y: TURN @ y, (0, end), [1, 0], phistep.Exponential, **options)
    assert_allclose(run.t_events[0], np.sign(end) * np.pi * (np.arange(64) + 0.5), atol=1e-7)
    t = np.linspace(0, end, 1001)
    assert_allclose(run.sol(t), [np.cos(t), -np.sin(t)], atol=1e-8)


def test_dense_output_follows_a_fast_transient() -> None:
    A, start, t = laplacian(50), np.ones(50), np.geomspace(1e-7, 1, 40)
    run = solve_ivp(lambda t, y: A @ y + 1, (0, 1), start, phistep.Exponential, t, linear=A)
    rest = linalg.solve(A.toarray(), -start)
    assert_allclose(
        run.y.T, [rest + linalg.expm(s * A.toarray()) @ (start - rest) for s in t], atol=1e-5
    )


def test_a_terminal_event_with_arguments_and_a_vectorized_function() -> None:
    def landing(t: float, y: np.ndarray, g: float) -> float:
        return float(y[0])

    landing.terminal = True
    options = {"events": landing, "args": (9.81,), "vectorized": True}
    run = solve_ivp(
        lambda t, y, g: [y[1, :], [-g]], (0, 100), [20, 0], phistep.Exponential, **options
    )
    assert run.status == 1 and run.t[-1] == pytest.approx(np.sqrt(40 / 9.81), 1e-6) and run.nfev > 0


def test_atol_follows_a_decay_further() -> None:
    run = solve_ivp(lambda t, y: -y, (0, 22), [1], phistep.Exponential, rtol=1e-4, atol=1e-16)
    assert run.y[0, -1] == pytest.approx(np.exp(-22), rel=1e-2, abs=0)
    options = {"rtol": 1e-5, "atol": [1e-14, 1e-18, 1e-8], "jac": robertson_jacobian}
    run = solve_ivp(robertson, (0, 1e11), [1, 0, 0], phistep.Exponential, **options)
    # The test set of Mazzia and Magherini (2008).
    assert_allclose(run.y[:, -1], [2.083340e-8, 8.333361e-14, 1], rtol=1e-3)


def test_an_unknown_that_its_field_drowns_is_told() -> None:
    with pytest.warns(phistep.SolverWarning, match=r"y\[1\] stays below"):
        solve_ivp(lambda t, y: -y, (0, 1), [1] + [1e-10, 1] * 14, phistep.Exponential, atol=1e-20)


@pytest.mark.parametrize("towns", [9, 10])
def test_a_small_seed_among_large_species_keeps_its_accuracy(towns: int) -> None:
    def epidemic(t: float, y: np.ndarray) -> np.ndarray:
        healthy, ill, _ = y.reshape(3, -1)
        infections = 0.3 * healthy * ill / 1e8
        return np.concatenate([-infections, infections - 0.1 * ill, 0.1 * ill])

    start, t = np.repeat([1e8, 1, 0], towns), np.linspace(0, 300, 19)
    tight = solve_ivp(epidemic, (0, 300), start, "DOP853", t, rtol=1e-11, atol=1e-9).y.T
    assert_allclose(phistep.integrate(None, epidemic, start, t), tight, atol=1e3)


def test_species_that_alternate_are_told() -> None:
    with pytest.warns(phistep.SolverWarning, match="2 species"):
        solve_ivp(lambda t, y: -y, (0, 1), np.tile([1, 1e-4], 20), phistep.Exponential)


def test_an_event_may_hold_at_the_start() -> None:
    options = {"events": lambda t, y: y[1], "linear": TURN}
    run = solve_ivp(lambda t, y: TURN @ y, (0, 10), [1, 0], phistep.Exponential, **options)
    assert_allclose(run.t_events[0], np.pi * np.arange(4), atol=1e-5)
