import numpy as np
import pytest

from support import G, activity, batch, epochs_of, times


def lying(direction, seconds, noise_g=0.002):
    return G * np.random.default_rng(0).normal(direction, noise_g, (seconds * 50, 3))


def carried(acc):
    return epochs_of(batch(times(len(acc) / 50), acc))["carried"]


@pytest.mark.parametrize("noise_g", [0, 0.001, 0.005])
@pytest.mark.parametrize(
    ("direction", "epochs"), [((0, 0, 1), 12), ((0.05, 0, -1), 12), ((0, 0.87, 0.5), 120)]
)
def test_a_phone_that_does_not_move_is_not_carried(direction, epochs, noise_g):
    found = carried(lying(direction, 900, noise_g))
    assert found[:epochs].all()
    assert not found[epochs:].any()


def test_a_knock_on_the_table_is_not_wear_but_picking_up_is():
    acc = lying((0, 0, 1), 200)
    acc[5000:5100] += np.random.default_rng(1).normal(0, 1, (100, 3))
    acc[7500:] = lying((0, 0.5, 0.87), 50)
    found = carried(acc)
    assert not found[12:30].any()
    assert found[30:].all()


def test_a_gap_does_not_lift_the_phone_off_the_table():
    found = epochs_of(activity("table", 120), activity("table", 20, start_s=3602))["carried"]
    assert not found[12:].any()


def test_a_seated_person_carries_the_phone():
    assert epochs_of(activity("sitting", 1800))["carried"].all()
