"""Compare two machines' epochs from play.py, a column at a time."""

import sys
import textwrap

import numpy as np

from kinetrace.edge.epochs import ENERGY_COLUMNS, MOTION_COLUMNS

# Relative. Every other column must be equal to the bit, and so must any that is added later.
TOLERANCES = {
    "band_counts": 1e-9,  # numpy's tan and exp design its filter
    "confidence": 1e-4,  # the runtime sums in another order, in single precision
    **{name: 1e-6 for name in ENERGY_COLUMNS if name.startswith(("met", "kcal"))},
    **dict.fromkeys(MOTION_COLUMNS, 1e-4),  # numpy mixes the models for a float32 filter
}
MUST_VARY = ("counts_x", "counts_y", "counts_z", "steps", "clipped", "carried", "era", "activity")


def same_bits(found: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """A NaN's sign means nothing, and x86 sets it where ARM does not."""
    if expected.dtype.kind != "f":
        return found == expected
    return (found.view(np.int64) == expected.view(np.int64)) | np.isnan(found) & np.isnan(expected)


expected, found = map(np.load, sys.argv[1:])
if (found.dtype, len(found)) != (expected.dtype, len(expected)):
    sys.exit(f"The epochs differ in columns or number: {len(found)}, not {len(expected)}.")
if flat := [name for name in MUST_VARY if len(np.unique(expected[name])) < 2]:
    sys.exit(f"The recordings put no strain on {', '.join(flat)}.")

exact, rounded, wrong = [], [], []
for name in expected.dtype.names:
    differs = ~same_bits(found[name], expected[name])
    a, b = found[name][differs], expected[name][differs]
    if not differs.any():
        exact.append(name)
    elif name in TOLERANCES and (worst := np.abs(a / b - 1).max()) <= TOLERANCES[name]:
        rounded.append(f"{name} ({worst:.0e})")
    else:
        wrong.append(f"{name} in {len(a)} epochs (first {a[0]}, not {b[0]})")

print(f"Compared {len(expected)} epochs with {expected['steps'].sum()} steps.")
for title, names in (("Equal to the bit", exact), ("Equal to rounding, relative", rounded)):
    print(textwrap.fill(f"{title}: {', '.join(names) or 'none'}.", 100, subsequent_indent="  "))
if wrong:
    sys.exit(f"Different: {'; '.join(wrong)}.")
