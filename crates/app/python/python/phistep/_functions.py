"""The exponential and the phi functions of a matrix, and their products with vectors.

phi_0(z) = exp(z),   phi_{k+1}(z) = (phi_k(z) - 1/k!) / z
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, Matrix, count, finite, flat, is_operator, is_sparse, number
from ._errors import InputError, warn


def expm(A: Any, t: complex = 1, phi: int = 0) -> Any:
    """The matrix exponential exp(tA), or the phi function of tA with the index `phi`.

    `A` is a square array, a stack of them along leading axes, a sparse matrix or a
    `LinearOperator`. The result is in double precision. As in SciPy, it is sparse if `A` is.

    >>> import numpy as np, phistep
    >>> phistep.expm([[0, 1], [-1, 0]], t=np.pi / 3).round(3)
    array([[ 0.5  ,  0.866],
           [-0.866,  0.5  ]])
    >>> phistep.expm([[0, 1], [0, 0]], phi=1)
    array([[1. , 0.5],
           [0. , 1. ]])
    """
    time, order, entries = finite(t, "t"), count(phi, "phi"), A
    if time.ndim > 0:
        raise InputError("t must be one number; expmv takes a list of times")
    if is_operator(A) or is_sparse(A):
        matrix = Matrix(A, "A")
        _native.check_expm(matrix.size, matrix.is_complex or time.dtype.kind == "c", order)
        entries = matrix.dense() if matrix.is_operator else A
    stack = finite(entries, "A")
    if stack.size == 1 and stack.ndim < 2:
        stack = stack.reshape(1, 1)
    if stack.ndim < 2 or stack.shape[-1] != stack.shape[-2]:
        raise InputError(f"A has the shape {stack.shape}, but must be square")
    values = flat(stack, np.result_type(stack, time))
    values, warnings = _native.expm(values, max(stack.shape[-1], 1), complex(time), order)
    warn(warnings)
    result = values.reshape(stack.shape)
    return type(A.tocsc())(result) if is_sparse(A) else result


def expmv(
    A: Any,
    v: ArrayLike,
    t: ArrayLike = 1,
    phi: int = 0,
    tolerance: float = 1e-10,
    backend: str = "auto",
) -> Array:
    """The product exp(tA) v, or that with a phi function of tA, without forming the matrix.

    `A` is a square array, a sparse matrix or a `LinearOperator`, and `v` is a vector or a block of
    columns. The result has the shape of `v`; a list of times adds a leading axis. The times may
    have any sign or phase. `tolerance` bounds the error of each column, relative in the 2-norm.
    `backend` is "auto", or a name that the command `phistep list` gives for `solver.phi`.

    >>> import phistep
    >>> phistep.expmv([[-1, 0], [1, 0]], [1, 0], t=[0, 1, 2]).round(4)
    array([[1.    , 0.    ],
           [0.3679, 0.6321],
           [0.1353, 0.8647]])
    """
    block, times = finite(v, "v"), finite(t, "t")
    if block.ndim not in (1, 2):
        raise InputError(f"v has the shape {block.shape}, but must be a vector or a matrix")
    if times.ndim > 1:
        raise InputError("t must be a number or a list of numbers")
    if not isinstance(backend, str):
        raise InputError('backend must be a name, such as "auto"')
    matrix, shape = Matrix(A, "A", len(block)), times.shape + block.shape
    dtype = complex if matrix.is_complex or "c" in block.dtype.kind + times.dtype.kind else float
    request = count(phi, "phi"), number(tolerance, "tolerance"), backend
    if 0 in shape:
        return np.empty(shape, dtype)
    if isinstance(matrix.given, np.ndarray):
        a: Any = flat(matrix.given, dtype)
    else:
        a = matrix.times if matrix.is_operator else matrix.rows(dtype)
    values, warnings = _native.expmv(
        a, flat(block.T, dtype), matrix.size, times.reshape(-1).tolist(), *request
    )
    warn(warnings)
    return values.reshape(-1, times.size, matrix.size).transpose(1, 2, 0).reshape(shape)
