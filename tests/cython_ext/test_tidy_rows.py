import numpy as np
import pytest

from kinetrace.cython_ext import tidy_rows


def parse(text, kinds, delimiter=",", mark="."):
    return tidy_rows.parse(text.encode(), kinds.encode(), ord(delimiter), ord(mark))


def test_each_kind_of_column():
    rows = "1780272000020000001;a b;-1,5E-2;13:00:01\r\n7;;,25;13:00:02.5\r\n"
    whole, number, (offsets, letters) = parse(rows, "i-fs", ";", ",")
    assert (whole.tolist(), number.tolist()) == ([1780272000020000001, 7], [-0.015, 0.25])
    assert (offsets.tolist(), letters.tobytes()) == ([0, 8, 18], b"13:00:0113:00:02.5")


@pytest.mark.parametrize(("form", "ulps"), [("{:.6f}", 0), ("{:.9E}", 0), ("{!r}", 1)])
def test_numbers_are_pythons(form, ulps):
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 1], 20_000) * 10 ** rng.uniform(-4, 8, 20_000)
    cells = [form.format(value) for value in values.tolist()]
    (found,) = parse("\n".join(cells) + "\n", "f")
    np.testing.assert_array_max_ulp(found, np.array(cells, float), ulps)


@pytest.mark.parametrize(
    "row",
    ["", "1", "1,2,3", "1,", " 1,2", '"1",2', "1,nan", "1,2e", "1,-", "1,.", "1,1e99", "1,1.2.3",
     "1,2\r3", "1," + "9" * 20],
)  # fmt: skip
def test_anything_odd_is_declined(row):
    assert parse(f"1,2\n{row}\n1,2\n", "ff") is None


def test_random_text_is_declined_or_read_as_python_reads_it():
    rng, taken = np.random.default_rng(0), 0
    for _ in range(5000):
        cells = ["".join(rng.choice(list("0001239.-e\n,"), rng.integers(4))) for _ in range(2)]
        text = ",".join(cells) + "\n"
        if (found := parse(text, "ff")) is not None:
            taken += 1
            expected = np.array([line.split(",") for line in text.splitlines()], float)
            np.testing.assert_array_equal(np.transpose(found), expected)
    assert taken > 200
