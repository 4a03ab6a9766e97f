"""Array types in the kernels' signatures. Every array is C-contiguous."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Int64 = NDArray[np.int64]
Float32 = NDArray[np.float32]
Float64 = NDArray[np.float64]

_Scalar = TypeVar("_Scalar", bound=np.generic)


def for_kernels(values: ArrayLike, dtype: type[_Scalar]) -> NDArray[_Scalar]:
    """Return the values contiguous and aligned, copying only if need be."""
    array = np.ascontiguousarray(values, dtype)
    return array if array.flags.aligned else array.copy()
