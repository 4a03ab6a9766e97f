import struct
import zlib

import numpy as np
import pytest

from kinetrace.edge import Batch, InputError
from support import activity

CLOCKS = {"boot_id": 7, "elapsed_ns": 50, "wall_ns": 10**18}


def sealed(body):
    return body + struct.pack("<I", zlib.crc32(body))


def test_the_packed_layout_is_the_documented_one():
    header = b"KTRB" + struct.pack("<HHIIqqq", 1, 1, 2, 0, 7, 50, 10**18)
    packed = sealed(header + struct.pack("<2q12f", 10, 30, *range(12)))
    found = Batch.unpack(packed)
    assert found.time_ns.tolist() == [10, 30]
    assert found.acc_mps2.tolist() == [[0, 1, 2], [3, 4, 5]]
    assert found.gyro_radps.tolist() == [[6, 7, 8], [9, 10, 11]]
    assert (found.boot_id, found.elapsed_ns, found.wall_ns) == (7, 50, 10**18)
    assert found.pack() == packed


def test_an_empty_batch_packs():
    assert len(Batch.unpack(Batch([], [], **CLOCKS).pack())) == 0


def test_any_flipped_bit_or_cut_is_refused():
    packed = activity("walking", 0.1).pack()
    for bit in range(8 * len(packed)):
        damaged = bytearray(packed)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(InputError):
            Batch.unpack(damaged)
    for length in range(len(packed)):
        with pytest.raises(InputError, match="corrupt"):
            Batch.unpack(packed[:length])


def test_a_newer_version_asks_for_an_update():
    packed = activity("walking", 0.1).pack()
    with pytest.raises(InputError, match=r"version 2.*update"):
        Batch.unpack(sealed(packed[:4] + b"\2" + packed[5:-4]))


@pytest.mark.parametrize(
    ("time_ns", "acc", "clocks", "cause"),
    [
        ([0.0, 0.02], np.ones((2, 3)), {}, "integer nanoseconds"),
        ([1, 2], np.ones((3, 2)), {}, "shape"),
        ([1, 2], [["a"] * 3] * 2, {}, "numbers"),
        ([1, 2], np.ones((2, 3)), {"wall_ns": 1.7e18}, "wall_ns must be an integer"),
        ([1, 2], np.ones((2, 3)), {"wall_ns": 0}, "1970"),
        ([1, 2**62], np.ones((2, 3)), {}, "1970"),
        ([-1, 2], np.ones((2, 3)), {}, "before boot"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(time_ns, acc, clocks, cause):
    with pytest.raises(InputError, match=cause):
        Batch(time_ns, acc, **CLOCKS | clocks)
