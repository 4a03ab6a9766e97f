import numpy as np
import pytest

from support import BOOT_NS, NS, G, batch, motion, on_grid, times

RATES_HZ = [15, 20, 25, 33, 45, 49.8, 50.7, 52, 55, 57.6, 80, 100, 200, 410, 500]


def resampled_tone(time_ns, tone_hz):
    """Return the grid's x values and the true tone at the grid's times, without their ends."""
    acc = np.tile([0, 0, G], (len(time_ns), 1))
    acc[:, 0] = np.sin(2 * np.pi * tone_hz * (time_ns - time_ns[0]) / NS)
    x = on_grid(batch(time_ns, acc))[:, 0]
    x = x[np.isfinite(x)]
    return x[25:-25], np.sin(2 * np.pi * tone_hz * np.arange(len(x)) / 50)[25:-25]


@pytest.mark.parametrize("phase_ns", [0, 7_654_321])
def test_even_50_hz_passes_through_to_the_bit(phase_ns):
    time_ns = times(20) + phase_ns
    acc = np.random.default_rng(0).normal([0, 0, G], 3, (1000, 3)).astype(np.float32)
    np.testing.assert_array_equal(on_grid(batch(time_ns, acc))[:, :3], acc)


def test_a_lost_sample_leaves_its_even_neighbours_untouched():
    acc = motion("running", times(10))
    kept = np.arange(500) != 200
    grid = on_grid(batch(times(10)[kept], acc[kept]))[:, :3]
    np.testing.assert_array_equal(grid[kept], acc[kept])
    np.testing.assert_allclose(grid[200], (acc[199] + acc[201]) / 2, atol=1e-5)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_movement_keeps_its_size_and_timing(rate_hz):
    for tone_hz in (0.5, 2):
        found, true = resampled_tone(times(20, rate_hz), tone_hz)
        assert np.abs(found - true).max() < (0.03 if rate_hz < 20 else 0.007)


@pytest.mark.parametrize("rate_hz", [r for r in RATES_HZ if r >= 55])
def test_vibration_above_25_hz_does_not_alias(rate_hz):
    for tone_hz in (26, 27, 31, 49, 51, 99, 149, 201):
        if tone_hz < rate_hz / 2:
            assert np.abs(resampled_tone(times(20, rate_hz), tone_hz)[0]).max() < 0.005


@pytest.mark.parametrize("rate_hz", [25, 50, 100, 400])
def test_jitter_and_lost_samples_cost_little(rate_hz):
    rng = np.random.default_rng(1)
    time_ns = times(20, rate_hz)
    time_ns += rng.normal(0, 0.05 * NS / rate_hz, len(time_ns)).astype(np.int64)
    found, true = resampled_tone(time_ns[rng.random(len(time_ns)) > 0.02], 2)
    assert np.std(found - true) < 0.015


def test_the_rate_may_change_midway():
    rates_hz = [50, 200, 20, 410, 55, 100]
    time_ns = np.concatenate([times(4, rate, 4 * i) for i, rate in enumerate(rates_hz)])
    found, true = resampled_tone(time_ns, 2)
    assert len(found) == 24 * 50 - 50
    assert np.std(found - true) < 0.01
    assert np.abs(found - true).max() < 0.08  # for a few slots, between 20 and 410 Hz


def test_vibration_is_stopped_as_soon_as_the_rate_rises():
    time_ns = np.concatenate([times(5), times(5, 200, 5)])
    time_s = (time_ns - BOOT_NS) / NS
    acc = np.tile([0, 0, G], (len(time_s), 1))
    acc[:, 0] = np.sin(2 * np.pi * 49 * time_s) * (time_s > 5)
    assert np.abs(on_grid(batch(time_ns, acc))[260:490, 0]).max() < 0.005


def test_the_gyroscope_shares_the_grid_and_may_be_absent_in_part():
    time_ns = times(10, 104)
    gyro = motion("walking", time_ns)
    partial = np.where(np.arange(len(gyro))[:, None] < 520, gyro, np.nan)
    grid = on_grid(batch(time_ns, gyro, gyro=partial))
    np.testing.assert_array_equal(grid[:235, 4:7], grid[:235, :3])
    assert np.isnan(grid[260:, 4:7]).all()
    assert np.isfinite(grid[:, :3]).all()
