"""The pipeline's state between batches, as named arrays and as bytes (docs/formats.md)."""

import functools
import json
import math
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import StoreError

State = dict[str, NDArray[Any]]
"""Every stage keeps all that it remembers here, so that one write saves the whole pipeline."""

_PREFIX = struct.Struct("<II")  # checksum of the rest, length of the directory


def encode(state: State) -> bytes:
    directory = _directory(tuple([(name, a.dtype, a.shape) for name, a in state.items()]))
    body = b"".join([directory, *map(np.ndarray.tobytes, state.values())])
    return _PREFIX.pack(zlib.crc32(body), len(directory)) + body


@functools.lru_cache(maxsize=4)  # the shapes seldom change from one batch to the next
def _directory(arrays: tuple[tuple[str, np.dtype[Any], tuple[int, ...]], ...]) -> bytes:
    return json.dumps([(name, dtype.str, shape) for name, dtype, shape in arrays]).encode()


def decode(blob: bytes) -> State:
    body = blob[_PREFIX.size :]
    if not body or _PREFIX.unpack_from(blob)[0] != zlib.crc32(body):
        raise StoreError(
            "the store's saved filter state is damaged: its epochs can still be read with Store, "
            "but new batches need a new store"
        )
    offset = _PREFIX.unpack_from(blob)[1]
    state: State = {}
    for name, dtype, shape in json.loads(body[:offset]):
        state[name] = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape).copy()
        offset += state[name].nbytes
    return state
