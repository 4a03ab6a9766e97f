import numpy as np
import pyarrow.csv
import pyarrow.parquet
import pytest
import scipy.signal

from kinetrace.cython_ext import actigraph, band
from kinetrace.edge import InputError, actigraph_counts, band_counts
from support import G, activity, epochs_of, motion, read_rows, real_data, times


def running_g(seconds, rate_hz=50):
    return motion("running", times(seconds, rate_hz)).astype(np.float64) / G


def scipy_band_counts(acc_g, rate_hz, steady=False):
    sos = scipy.signal.butter(6, [0.2, 5], "band", fs=rate_hz, output="sos")
    start = scipy.signal.sosfilt_zi(sos)[:, :, None] * acc_g[0] * steady
    filtered = scipy.signal.sosfilt(sos, acc_g, axis=0, zi=start)[0]
    return np.linalg.norm(np.abs(filtered).reshape(-1, rate_hz, 3).sum(axis=1), axis=1)


@pytest.mark.parametrize(
    ("tone_hz", "amplitude_g", "offset_g", "first", "later"),
    [
        (0, 0, 1, 0, 0),
        (0.75, 0.03, 0, 0, 0),
        (0.25, 0.5, 0, 923, 1035),
        (0.5, 0.5, 0, 1569, 1670),
        (1, 0.1, 0, 192, 200),
        (1, 0.5, 0, 1641, 1680),
        (1, 0.5, 1, 1636, 1680),
        (1, 2, 0, 6991, 7180),
        (2, 0.5, 0, 908, 920),
        (2, 0.5, 1, 909, 920),
        (3, 0.5, 0, 338, 340),
        (5, 0.5, 0, 2, 0),
        (19, 1, 0, 1891, 1980),
    ],
)
def test_actigraph_counts_of_tones(tone_hz, amplitude_g, offset_g, first, later):
    tone = offset_g + amplitude_g * np.sin(2 * np.pi * tone_hz * np.arange(3000) / 50)
    for axis in range(3):
        expected = np.outer([first] + [later] * 5, np.eye(3)[axis])
        found = actigraph_counts(np.outer(tone, np.eye(3)[axis]), epoch_s=10)
        np.testing.assert_array_equal(found, expected)


def test_actigraph_counts_agree_with_actilife_as_the_reference_package_does():
    folder = real_data("longitudinal/actilife-pairs")
    for pair in read_rows(folder / "index.csv"):
        raw = pyarrow.parquet.read_table(folder / f"{pair['name']}_raw.parquet")
        actilife = pyarrow.csv.read_csv(folder / f"{pair['name']}_counts.csv")
        acc_g, expected = (np.column_stack([t[axis] for axis in "xyz"]) for t in (raw, actilife))
        found = actigraph_counts(acc_g, int(pair["sample_rate_hz"]), int(pair["epoch_s"]))
        assert round((found == expected).mean(), 4) >= float(pair["agcounts_exact_share"])
        assert np.abs(found - expected).max() <= int(pair["agcounts_max_abs_diff"])


def test_counts_stop_at_1280_a_second():
    square = 8.0 * np.sign(np.sin(np.arange(1000) / 50 * 2 * np.pi * 0.75))
    assert 1200 < actigraph_counts(np.column_stack([square] * 3)).max() <= 1280


@pytest.mark.parametrize(("samples", "seconds"), [(0, 0), (48, 0), (49, 1), (98, 1), (99, 2)])
def test_an_unfinished_second_is_dropped(samples, seconds):
    assert actigraph_counts(running_g(2)[:samples]).shape == (seconds, 3)


@pytest.mark.parametrize("rate_hz", [20, 50, 100])
@pytest.mark.parametrize("steady", [False, True])
def test_band_counts_match_scipy(rate_hz, steady):
    acc_g = running_g(120, rate_hz)
    found = band_counts(acc_g, rate_hz, steady_start=steady)
    np.testing.assert_allclose(found, scipy_band_counts(acc_g, rate_hz, steady), rtol=0, atol=1e-6)


@pytest.mark.parametrize("kernel", [actigraph, band])
@pytest.mark.parametrize("rate_hz", [30, 50, 70])
def test_state_carries_across_a_cut(kernel, rate_hz):
    acc_g, state = running_g(20, rate_hz), kernel.new_state()
    parts = [kernel.count_seconds(state, part, rate_hz) for part in np.split(acc_g, [7 * rate_hz])]
    whole = kernel.count_seconds(kernel.new_state(), acc_g, rate_hz)
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("kernel", [actigraph, band])
def test_a_long_still_stretch_leaves_no_denormal_in_the_state(kernel):
    state = kernel.new_state()
    kernel.count_seconds(state, running_g(4), 50)
    for _ in range(120):
        kernel.count_seconds(state, np.zeros((3000, 3)), 50)
        values = np.abs(state[3:-2].view(np.float64))  # the filter's part of either state
        assert not ((values > 0) & (values < np.finfo(float).tiny)).any()
    assert not values.any()


def test_the_pipeline_gives_the_same_counts_as_the_functions():
    source = activity("running", 120)
    epochs, acc_g = epochs_of(source), source.acc_mps2.astype(np.float64) / G
    counts = actigraph_counts(acc_g, epoch_s=5)
    np.testing.assert_array_equal(np.column_stack([epochs[f"counts_{a}"] for a in "xyz"]), counts)
    np.testing.assert_allclose(epochs["counts_vm"], np.linalg.norm(counts, axis=1))
    expected = scipy_band_counts(acc_g, 50, steady=True).reshape(-1, 5).sum(axis=1)
    np.testing.assert_allclose(epochs["band_counts"], expected, rtol=0, atol=1e-6)


@pytest.mark.parametrize("count", [actigraph_counts, band_counts])
def test_bad_arrays_are_refused_with_the_cause(count):
    acc_g = running_g(10)
    with pytest.raises(InputError, match="shape"):
        count(acc_g.T)
    with pytest.raises(InputError, match=r"57\.6 Hz"):
        count(acc_g, 57.6)
    acc_g[123, 1] = np.nan
    for rate_hz in (30, 50, 90):
        with pytest.raises(InputError, match="row 123"):
            count(acc_g, rate_hz)
