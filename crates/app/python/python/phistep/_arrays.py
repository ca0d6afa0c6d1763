"""Numbers, arrays and matrices in all their forms, as the flat doubles that the solver takes."""

import numbers
import os
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ._errors import InputError

Array = NDArray[Any]
Rows = tuple[Array, Array, Array]
"""A square matrix in compressed rows: the start of each row, the columns and the values."""

# The columns of the identity that an operator is applied to at once.
BLOCK = 256


def is_sparse(matrix: Any) -> bool:
    # Whoever has a sparse matrix has imported SciPy, and the others need not wait for that.
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(matrix))


def is_operator(matrix: Any) -> bool:
    return hasattr(matrix, "matvec") and hasattr(matrix, "shape")


def doubles(values: Any, name: str) -> Array:
    """`values` as an array of doubles, or of complex doubles if they are complex."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked entries; fill them")
    try:
        array = np.asarray(values.toarray() if is_sparse(values) else values)
        if array.dtype == object and all(isinstance(x, numbers.Number) for x in array.flat):
            is_complex = any(isinstance(x, complex | np.complexfloating) for x in array.flat)
            array = array.astype(complex if is_complex else float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is no array of numbers: {error}") from None
    if array.dtype.kind not in "biufc":
        raise InputError(f"{name} must hold numbers, but is {values!r:.60}")
    return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def finite(values: Any, name: str) -> Array:
    """`doubles`, none of which is infinite or NaN."""
    array = doubles(values, name)
    if not np.isfinite(array).all():
        raise InputError(f"non-finite input: {name} holds an infinity or a NaN; replace it")
    return array


def real(array: Array, name: str) -> Array:
    if array.dtype.kind == "c":
        raise InputError(f"{name} must be real")
    return array


def number(value: Any, name: str) -> float:
    array = real(doubles(value, name), name)
    if array.ndim > 0:
        raise InputError(f"{name} must be one number")
    return float(array)


def count(value: Any, name: str) -> int:
    whole = number(value, name)
    if not (0 <= whole < 2**63 and whole.is_integer()):
        raise InputError(f"{name} is {value}, but must be a whole number that is not negative")
    return int(whole)


def path_of(value: Any, name: str) -> str:
    if not isinstance(value, str | bytes | os.PathLike):
        raise InputError(f"{name} must be a path, but is {value!r:.60}")
    return os.fsdecode(value)


def flat(array: Array, dtype: DTypeLike | None = None) -> Array:
    """The entries in C order, next to each other in memory."""
    entries = np.ascontiguousarray(array, dtype).reshape(-1)
    return entries if entries.flags.aligned else entries.copy()


def checked(values: Any, like: Array, name: str) -> Array:
    """What a callback has returned for the vector `like`, as a vector of that size and type."""
    array = doubles(values, f"the result of {name}")
    if array.size != like.size or array.ndim > 1 and array.size not in array.shape:
        raise InputError(f"{name} has returned the shape {array.shape}, but {like.shape} is needed")
    if array.dtype.kind == "c" and like.dtype.kind != "c":
        raise InputError(f"{name} has returned complex numbers; make the given vector complex")
    return flat(array, like.dtype)


class Matrix:
    """A square matrix: a NumPy array, a sparse matrix of SciPy's, or an operator."""

    def __init__(self, given: Any, name: str, size: int | None = None) -> None:
        self.name, self.is_operator = name, is_operator(given)
        self.given: Any = given if self.is_operator or is_sparse(given) else doubles(given, name)
        shape = tuple(self.given.shape) or (1, 1)
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"{name} has the shape {shape}, but must be square")
        self.size = int(shape[0])
        if size not in (None, self.size):
            raise InputError(f"{name} has the shape {shape}, but the vector has {size} entries")
        self.is_complex = np.dtype(getattr(self.given, "dtype", None)).kind == "c"

    def times(self, vector: Array) -> Array:
        """The product of an operator with `vector`. A real one sees only real vectors."""
        if vector.dtype.kind == "c" and not self.is_complex:
            return self.times(vector.real.copy()) + 1j * self.times(vector.imag.copy())
        return checked(self.given.matvec(vector), vector, f"the product with {self.name}")

    def dense(self) -> Array:
        """The entries of an operator."""
        matrix = np.eye(self.size, dtype=complex if self.is_complex else float)
        for row in matrix:
            row[:] = self.times(row.copy())
        return matrix.T

    def rows(self, dtype: DTypeLike) -> Rows:
        if self.is_complex and np.dtype(dtype).kind != "c":
            raise InputError(f"{self.name} must be real")
        if isinstance(self.given, np.ndarray):
            dense = self.given.reshape(self.size, self.size)
            is_stored = dense != 0
            starts = np.concatenate(([0], np.count_nonzero(is_stored, axis=1).cumsum()))
            columns = np.broadcast_to(np.arange(self.size), dense.shape)[is_stored]
            values = dense[is_stored]
        else:
            matrix = self._assembled() if self.is_operator else self.given.tocsr()
            starts, stored = matrix.indptr, slice(matrix.indptr[-1])
            columns, values = matrix.indices[stored], matrix.data[stored]
        return flat(starts, np.int64), flat(columns, np.int64), flat(values, dtype)

    def sparse(self) -> Any:
        from scipy.sparse import csr_array

        starts, columns, values = self.rows(complex if self.is_complex else float)
        return csr_array((values, columns, starts), shape=(self.size, self.size))

    def _assembled(self) -> Any:
        from scipy import sparse

        dtype, blocks = complex if self.is_complex else float, []
        for first in range(0, self.size, BLOCK):
            units = np.eye(min(BLOCK, self.size - first), self.size, first, dtype)
            blocks.append(sparse.csr_array(np.array([self.times(unit) for unit in units])))
        return sparse.vstack(blocks).T.tocsr()
