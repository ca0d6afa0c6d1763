"""exp(A) v by SciPy, for a multiple of the Laplacian on the unit square."""

from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.fft import dstn, idstn
from scipy.linalg import expm
from scipy.sparse.linalg import funm_multiply_krylov

from measure import Entry, best_of_three


def heat(cells: int, span: float) -> tuple[sp.csr_matrix, np.ndarray, np.ndarray]:
    """The matrix, a random v, and exp(A) v by sines."""
    v = np.random.default_rng(cells).random((cells - 1, cells - 1))
    line = span * cells**2 * sp.diags([1.0, -2.0, 1.0], [-1, 0, 1], v.shape)
    rates = -span * (2 * cells * np.sin(np.arange(1, cells) * np.pi / (2 * cells))) ** 2
    exact = idstn(np.exp(np.add.outer(rates, rates)) * dstn(v, 1), 1)
    return sp.kronsum(line, line, format="csr"), v.ravel(), exact.ravel()


def restarted_lanczos(matrix: sp.csr_matrix, v: np.ndarray, tolerance: float) -> Entry:
    """SciPy's fastest exp(A) v here, at its best restart length; expm_multiply is far slower."""
    options = {"assume_a": "hermitian", "rtol": tolerance, "restart_every_m": 250}
    seconds = best_of_three(partial(funm_multiply_krylov, expm, matrix, v, **options))
    return Entry(seconds, "SciPy, Lanczos restarted every 250")
