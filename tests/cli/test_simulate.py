import json

import numpy as np
import pytest

from kinetrace.cli.main import main
from kinetrace.edge import Store
from support import BOOT_NS, NS, WALL_S, motion, read_rows, real_data, times, write_trace


def walk(path, seconds=60, rate_hz=50, change=lambda acc: acc):
    time_ns = times(seconds, rate_hz)
    return write_trace(path, WALL_S + (time_ns - BOOT_NS) / NS, change(motion("walking", time_ns)))


def simulate(trace, out, *flags):
    assert main(["simulate", str(trace), "--out", str(out), *flags]) == 0
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def test_the_demo_is_a_day_and_says_that_it_is_generated(tmp_path, capsys):
    summary = simulate("--demo", tmp_path)
    assert "GENERATED" in capsys.readouterr().out
    assert summary["generated"] is True
    assert "Generated data" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (summary["observed_s"], summary["missing_s"]) == (84_000, 2400)
    assert summary["steps"] == pytest.approx(60 * (35 * 1.5 + 65 * 1.9 + 30 * 2.75), rel=0.005)
    assert summary["phone"]["samples_lost"] == 0


def test_the_files_agree_with_each_other(tmp_path):
    time_ns = np.concatenate([times(400, 80, -200), times(100, 80, 500)])
    time_s = np.round(WALL_S - 7200 + (time_ns - BOOT_NS) / NS, 3)
    trace = write_trace(tmp_path / "walk.csv", time_s, motion("walking", time_ns))
    out = tmp_path / "out"
    summary = simulate(trace, out, "--timezone", "Europe/Copenhagen")
    epochs, bins, days, gaps = (
        read_rows(out / f"{name}.csv") for name in ("epochs", "bins", "days", "gaps")
    )
    assert epochs[0]["time"] == "2026-05-31T23:56:40+02:00"
    assert [day["date"] for day in days] == ["2026-05-31", "2026-06-01"]
    assert [(gap["start"][11:], gap["length_s"]) for gap in gaps] == [
        ("00:03:20.000+02:00", "300.0")
    ]
    with Store(out / "store.sqlite") as store:
        assert store.epochs()["steps"].sum() == summary["steps"] == pytest.approx(950, abs=4)
    for rows in (epochs, bins, days):
        assert sum(int(row["steps"]) for row in rows) == summary["steps"]
    assert (summary["observed_s"], summary["missing_s"]) == (500, 300)
    assert summary["rate_hz"] == pytest.approx(80, abs=0.01)
    assert epochs[0]["rotation_dps"] == ""


def test_a_second_run_replaces_the_first(tmp_path):
    simulate(walk(tmp_path / "long.csv", 120), tmp_path / "out")
    assert simulate(walk(tmp_path / "short.csv", 30), tmp_path / "out")["observed_s"] == 30


def test_the_report_keeps_names_as_text_and_fetches_nothing(tmp_path):
    simulate(walk(tmp_path / "<img src=x> & co.csv"), tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "&lt;img src=x&gt; &amp; co.csv" in page
    assert not any(text in page for text in ("<img", "<script", "<link", "://", "url("))


def text(contents):
    return lambda path: path.write_text(contents)


def edited(old, new):
    return lambda path: path.write_text(walk(path).read_text().replace(old, new, 1))


def shuffled(path):
    header, *rows = walk(path).read_text().splitlines()
    path.write_text("\n".join([header, *np.random.default_rng(0).permutation(rows)]))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: None, "no file or folder"),
        (text(""), "is empty"),
        (text("time,x,y,z\n"), "header but no samples"),
        (text("time,x,y,z\n0,0,0,9.8\n"), "no two samples"),
        (text("time,hr\n0,60\n"), "no acceleration columns (it has time, hr)"),
        (text("x,y,z\n0,0,9.8\n"), "no time column"),
        (text("time,x,y,z\n0,00,0,1,0,2,9,8\n"), "more cells than"),
        (text("time,x,y,z\n1/2/2026 10:00,0,0,9.8\n"), "--date-order"),
        (text("time,x,y,z\n0,0,0,9.8\n1,0,0,9.8\n2,0,0,9.8\n"), "1 Hz, too slowly"),
        (text("PAR1 and then nothing of the kind"), "damaged"),
        (lambda path: path.write_bytes(b"\x1f\x8b\x08 cut short"), "cannot read"),
        (lambda path: path.write_bytes(bytes(range(256)) * 9), "not a text table"),
        (lambda path: walk(path, rate_hz=10), "10 Hz, too slowly"),
        (lambda path: walk(path, change=lambda acc: acc - acc.mean(0)), "gravity has been removed"),
        (lambda path: walk(path, change=lambda acc: acc * 400), "--acc-unit"),
        (lambda path: walk(path, change=lambda acc: acc * np.nan), "NaN or zero"),
        (edited("1780272050.000000,", "1780272050.000000,oops"), "line 2502"),
        (shuffled, "not in order"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_earlier_results_alone(tmp_path, capsys, make, cause):
    out = tmp_path / "out"
    simulate(walk(tmp_path / "good.csv", 10), out, "--quiet")
    before = {path.name: path.read_bytes() for path in out.iterdir()}
    make(tmp_path / "bad.csv")
    for folder in (out, tmp_path / "new" / "out"):
        assert main(["simulate", str(tmp_path / "bad.csv"), "--out", str(folder)]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert {path.name: path.read_bytes() for path in out.iterdir()} == before
    assert not (tmp_path / "new").exists()


def test_a_wrong_flag_gets_one_line(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", "--demo", "--fifo-size", "many"])
    assert capsys.readouterr().err.count("\n") == 1


def test_a_real_export_with_a_gap(tmp_path):
    summary = simulate(real_data("motion/app-exports/sensorlogger-android-train-gap"), tmp_path)
    assert summary["missing_s"] == pytest.approx(59.5, abs=0.1)
    assert summary["rate_hz"] == pytest.approx(57.6, abs=0.1)
    assert (summary["timezone"], summary["steps"]) == ("Europe/Zurich", 0)


def test_the_results_never_replace_the_trace(tmp_path, capsys):
    before = walk(tmp_path / "epochs.csv").read_bytes()
    assert main(["simulate", str(tmp_path / "epochs.csv"), "--out", str(tmp_path)]) == 1
    assert "would replace" in capsys.readouterr().err
    assert (tmp_path / "epochs.csv").read_bytes() == before


def test_units_that_change_midway_get_a_warning(tmp_path):
    trace = walk(
        tmp_path / "a.csv", 900, change=lambda acc: np.vstack([acc[:30_000], acc[30_000:] / 9.8])
    )
    (warning,) = simulate(trace, tmp_path / "out")["warnings"]
    assert "later part" in warning


def test_both_runtimes_give_the_same_labels(tmp_path):
    summaries = [
        simulate("--demo", tmp_path / name, "--runtime", name) for name in ("onnx", "tflite")
    ]
    onnx, tflite = (read_rows(tmp_path / name / "epochs.csv") for name in ("onnx", "tflite"))
    assert [summary["versions"]["runtime"] for summary in summaries] == ["onnx", "tflite"]
    assert [row["activity"] for row in onnx] == [row["activity"] for row in tflite]
    (day,) = read_rows(tmp_path / "onnx" / "days.csv")
    minutes = summaries[0]["minutes_by_activity"]
    assert float(day["activity_running_min"]) == pytest.approx(minutes["running"], abs=0.001)
    assert (minutes["running"], minutes["walking"]) == pytest.approx((30, 100), rel=0.05)
    assert sum(minutes.values()) == pytest.approx(summaries[0]["wear_min"], abs=0.01)


def test_without_a_bundle_there_are_no_activity_columns(tmp_path):
    simulate(walk(tmp_path / "a.csv"), tmp_path / "out", "--bundle", "none")
    for name in ("epochs.csv", "days.csv"):
        assert "activity" not in (tmp_path / "out" / name).read_text()
