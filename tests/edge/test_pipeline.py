import tracemalloc

import numpy as np
import pytest

from kinetrace.edge import Batch, InputError, Pipeline
from support import (
    BOOT_NS,
    NS,
    WALL_S,
    G,
    activity,
    assert_same_epochs,
    batch,
    cut,
    epochs_of,
    motion,
    run,
    times,
)


def test_epochs_lie_on_the_wall_clock_and_say_how_much_was_observed():
    epochs = epochs_of(activity("walking", 11, wall_s=WALL_S + 3))
    assert (epochs["start_s"] - WALL_S).tolist() == [0, 5, 10]
    assert epochs["observed"].tolist() == [0.4, 1, 0.8]
    assert epochs["samples"].tolist() == [100, 250, 200]


def test_what_push_returns_is_what_is_stored_from_arrays_or_bytes():
    parts, pipeline = cut(activity("walking", 60), [1000, 2000]), Pipeline()
    returned = [pipeline.push(part.pack()) for part in parts] + [pipeline.finish()]
    assert [len(epochs) for epochs in returned] == [1, 4, 4, 3]
    assert_same_epochs(np.concatenate(returned), pipeline.store.epochs())
    assert_same_epochs(pipeline.store.epochs(), epochs_of(*parts))


@pytest.mark.parametrize("rate_hz", [15, 20, 55, 104, 500])
def test_the_sensor_rate_hardly_changes_the_results(rate_hz):
    found, expected = (epochs_of(activity("walking", 120, rate_hz=r)) for r in (rate_hz, 50))
    for name in ("counts_vm", "band_counts", "enmo_mg", "steps"):
        assert found[name].sum() == pytest.approx(expected[name].sum(), rel=0.025)
    assert found["samples"].sum() == 120 * rate_hz


def test_a_gap_is_reported_and_makes_no_counts():
    pipeline = run(activity("table", 12), activity("table", 9, start_s=31))
    epochs = pipeline.store.epochs()
    assert (epochs["start_s"] - WALL_S).tolist() == [0, 5, 10, 30, 35]
    assert epochs["observed"].tolist() == [1, 1, 0.4, 0.8, 1]
    assert not epochs["counts_vm"].any()
    assert epochs["band_counts"].max() < 1
    assert pipeline.store.gaps() == [(1000 * (WALL_S + 12), 1000 * (WALL_S + 31), "no samples")]


def test_a_gap_of_decades_costs_no_memory():
    def peak_bytes(gap_s):
        time_ns = np.concatenate([times(10), times(10) + gap_s * NS])
        source = batch(time_ns, motion("table", time_ns))
        tracemalloc.start()
        assert len(epochs_of(source)) == 4
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(10**9) < 1.01 * peak_bytes(20)


def test_bad_samples_are_dropped_and_counted():
    clean = activity("walking", 30)
    time_ns, acc = clean.time_ns, clean.acc_mps2
    places = [100, 200, 300, 400, 500, 600]
    extra_ns = [time_ns[99], time_ns[150], *(time_ns[299:500:100] + 10**7), time_ns[0] + 10**15]
    extra = [acc[0], acc[0], [np.nan, 1, 1], [1, np.inf, 1], [0, 0, 0], acc[0]]
    pipeline = run(batch(np.insert(time_ns, places, extra_ns), np.insert(acc, places, extra, 0)))
    assert_same_epochs(pipeline.store.epochs(), epochs_of(clean))
    assert pipeline.quality().samples == {
        "used": 1500, "repeated": 1, "late": 1, "invalid": 3, "isolated": 1, "sparse": 0,
        "clipped": 0,
    }  # fmt: skip


def test_a_stretch_of_nan_or_zeros_is_a_gap():
    for filler in (np.nan, 0):
        acc = motion("table", times(20))
        acc[300:350] = filler
        epochs = epochs_of(batch(times(20), acc))
        assert epochs["observed"].tolist() == [1, 0.8, 1, 1]
        assert not epochs["counts_vm"].any()


def test_clipping_is_counted_in_its_epoch():
    acc = np.vstack([motion("walking", times(10)), 1.3 * motion("running", times(10))])
    at_limit = int((np.abs(acc) >= 2 * G).any(axis=1).sum())
    assert not epochs_of(batch(times(20), acc))["clipped"].any()
    clipped = epochs_of(batch(times(20), acc.clip(-2 * G, 2 * G)))["clipped"]
    assert not clipped[:2].any()
    assert clipped.sum() == at_limit - 1 > 50  # the first at the limit cannot be known for one


def test_rotation_is_the_mean_angular_speed_where_there_is_a_gyroscope():
    gyro = np.tile(np.radians([30.0, 0, 40]), (500, 1))
    source = batch(times(10), motion("walking", times(10)), gyro=gyro)
    rotation_dps = epochs_of(source, activity("walking", 10, start_s=10))["rotation_dps"]
    np.testing.assert_allclose(rotation_dps, [50, 50, np.nan, np.nan], rtol=1e-5)


def test_a_reboot_starts_a_new_clock():
    before, after = activity("walking", 20), activity("walking", 20, boot_id=2, wall_s=WALL_S + 60)
    pipeline = run(before, after, before)
    epochs = pipeline.store.epochs()
    assert (epochs["start_s"] - WALL_S).tolist() == [0, 5, 10, 15, 60, 65, 70, 75]
    np.testing.assert_array_equal(epochs["counts_vm"][:4], epochs["counts_vm"][4:])
    assert [gap.cause for gap in pipeline.store.gaps()] == ["reboot"]
    assert pipeline.quality().events["reboots"] == 1


def test_a_batch_left_over_from_an_earlier_boot_is_not_lost():
    first, second = cut(activity("walking", 20), [500])
    pipeline = run(first, activity("walking", 10, boot_id=2, wall_s=WALL_S + 60), second)
    assert (pipeline.store.epochs()["start_s"] - WALL_S).tolist() == [0, 5, 10, 15, 60, 65]
    assert pipeline.quality().events["reboots"] == 1
    assert pipeline.store.gaps() == [(1000 * (WALL_S + 20), 1000 * (WALL_S + 60), "reboot")]


def test_a_reboot_under_the_same_boot_id_is_refused():
    with pytest.raises(InputError, match="boot_id is still 1"):
        run(activity("walking", 60), activity("walking", 20, wall_s=WALL_S + 600))


def test_jitter_of_the_clock_readings_changes_nothing():
    parts = [activity("walking", 10, 10 * i, wall_s=WALL_S + 0.3 * (i % 3)) for i in range(6)]
    steady = [activity("walking", 10, 10 * i) for i in range(6)]
    assert_same_epochs(epochs_of(*parts), epochs_of(*steady))


def test_a_clock_set_forward_leaves_a_gap():
    pipeline = run(activity("walking", 10), activity("walking", 10, 10, wall_s=WALL_S + 3600))
    assert (pipeline.store.epochs()["start_s"] - WALL_S).tolist() == [0, 5, 3610, 3615]
    assert [gap.cause for gap in pipeline.store.gaps()] == ["clock change"]
    assert pipeline.quality().events["clock_changes"] == 1


def test_a_clock_set_back_keeps_both_passes():
    epochs = epochs_of(activity("walking", 10), activity("table", 10, 10, wall_s=WALL_S - 10))
    assert (epochs["start_s"] - WALL_S).tolist() == [0, 0, 5, 5]
    assert epochs["era"].tolist() == [0, 1, 0, 1]


def test_recording_can_go_on_after_finish():
    pipeline = run(activity("walking", 7))
    pipeline.push(activity("walking", 13, start_s=7))
    pipeline.finish()
    assert len(pipeline.finish()) == 0
    assert pipeline.store.epochs()["observed"].sum() == pytest.approx(4)


def scrambled():
    time_ns = np.concatenate([times(10, start_s=9000), times(10, start_s=30)])
    return Batch(
        time_ns, motion("walking", time_ns), boot_id=1, elapsed_ns=BOOT_NS, wall_ns=WALL_S * NS
    )


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (activity("walking", 60, rate_hz=10), "10 Hz, too slowly"),
        (activity("walking", 60, rate_hz=1), "1 Hz, too slowly"),
        (batch(times(20), motion("running", times(20)) - motion("standing", times(20))), "removed"),
        (batch(times(20), motion("running", times(20)) / G), "1 g is"),
        (batch(times(20), motion("walking", times(20)) * 100), "give acceleration in m/s²"),
        (activity("walking", 20).pack()[:-9], "corrupt"),
        (scrambled(), "corrupt"),
        (np.ones((100, 3)), "takes a Batch"),
    ],
)
def test_bad_input_is_refused_and_changes_nothing(tmp_path, bad, cause):
    good = activity("walking", 20)
    with Pipeline(tmp_path / "store") as pipeline:
        before = {file.name: file.read_bytes() for file in tmp_path.glob("store*[!m]")}
        with pytest.raises(InputError, match=cause) as refusal:
            pipeline.push(bad)
        assert "\n" not in str(refusal.value)
        assert {name: (tmp_path / name).read_bytes() for name in before} == before
        pipeline.push(good)
        pipeline.finish()
        assert_same_epochs(pipeline.store.epochs(), epochs_of(good))
        assert pipeline.quality() == run(good).quality()


def test_a_few_samples_from_the_future_do_not_make_the_rest_late():
    first, second = cut(activity("walking", 60), [1500])
    first.time_ns[1000:1003] += 3600 * NS
    quality = run(first, second).quality()
    assert (quality.samples["used"], quality.samples["isolated"]) == (2997, 3)


def test_small_batches_are_checked_together():
    in_g = batch(times(10), motion("walking", times(10)) / G)
    with pytest.raises(InputError, match="1 g is"):
        run(*cut(in_g, range(10, 500, 10)))


@pytest.mark.parametrize(
    ("scale", "shift_ns", "wall_ns", "cause"),
    [
        (1, 0, WALL_S * 1000, "milliseconds"),
        (1, WALL_S * NS, WALL_S * NS, "one clock"),
        (1000, 0, WALL_S * NS, "unit"),
    ],
)
def test_clocks_in_the_wrong_unit_are_refused(scale, shift_ns, wall_ns, cause):
    time_ns, acc = times(10) // scale + shift_ns, motion("walking", times(10))
    with pytest.raises(InputError, match=cause):
        run(Batch(time_ns, acc, boot_id=1, elapsed_ns=BOOT_NS, wall_ns=wall_ns))


def test_timestamps_may_be_wall_time_when_both_clock_readings_are_zero():
    walk = activity("walking", 20)
    time_ns = walk.time_ns + walk.wall_offset_ns
    dated = Batch(time_ns, walk.acc_mps2, boot_id=0, elapsed_ns=0, wall_ns=0)
    assert_same_epochs(epochs_of(dated), epochs_of(walk))
