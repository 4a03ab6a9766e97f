import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from support import G, activity, batch, epochs_of, run, times

OFFSET_G, GAIN = np.array([0.04, -0.03, 0.05]), np.array([1.02, 0.97, 1.01])


def resting(directions, seconds_each=60, noise_g=0.002):
    true_g = np.repeat(directions, seconds_each * 50, axis=0)
    noise = np.random.default_rng(0).normal(0, noise_g, true_g.shape)
    return batch(times(len(true_g) / 50), G * (true_g / GAIN + OFFSET_G + noise))


def test_known_errors_are_recovered_from_rests_all_round():
    pipeline = run(resting(Rotation.random(40, random_state=1).apply([0, 0, 1])))
    found = pipeline.quality().calibration
    np.testing.assert_allclose(found.offset_g, OFFSET_G, atol=0.001)
    np.testing.assert_allclose(found.gain, GAIN, atol=0.002)
    assert pipeline.store.epochs()["enmo_mg"][-120:].max() < 2


def test_one_direction_is_corrected_without_touching_the_others():
    pipeline = run(resting([[0, 0, 1]]))
    enmo_mg, found = pipeline.store.epochs()["enmo_mg"], pipeline.quality().calibration
    assert enmo_mg[0] > 35
    assert enmo_mg[-1] < 2
    assert found.directions == 1
    np.testing.assert_allclose(found.gain[:2], 1, atol=0.001)


@pytest.mark.parametrize("source", [resting([[0, 0, 1]], noise_g=0), activity("walking", 120)])
def test_filler_and_movement_teach_nothing(source):
    assert run(source).quality().calibration == ((0, 0, 0), (1, 1, 1), 0)


def test_enmo_is_the_mean_excess_over_one_g():
    source = activity("running", 30)
    excess_g = np.maximum(np.linalg.norm(source.acc_mps2.astype(float), axis=1) / G - 1, 0)
    expected = 1000 * excess_g.reshape(-1, 250).mean(axis=1)
    np.testing.assert_allclose(epochs_of(source)["enmo_mg"], expected, rtol=1e-5)
