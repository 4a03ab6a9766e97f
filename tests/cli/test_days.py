"""bouts, forecast and places, on generated tables and on a run's store."""

import csv
import json

import numpy as np
import pytest

from kinetrace.cli.main import main
from support import WALL_S, motion, times, write_trace

HOSTILE = "=HYPERLINK(<b>x</b>)"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, header, rows):
    with open(name, "w", newline="", encoding="utf-8") as file:  # noqa: PTH123
        csv.writer(file).writerows([header.split(","), *rows])


def read(name):
    with open(name, newline="", encoding="utf-8-sig") as file:  # noqa: PTH123
        return list(csv.DictReader(file))


def write_fixes():
    """At home until 08:00, then on the move for an hour, then elsewhere."""
    hours = np.arange(0, 12, 1 / 60)
    north = 55 + 0.05 * np.clip(hours - 8, 0, 1)
    write(
        "fixes.csv", "time,lat,lon", zip(WALL_S + 3600 * hours, north, 12 + 0 * north, strict=True)
    )


def assert_stays_text(tmp_path, folder, table):
    assert read(f"{folder}/{table}")[0]["subject"] == "'" + HOSTILE
    page = (tmp_path / folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;x" in page
    assert "<b>x" not in page


def test_bouts_of_two_groups(tmp_path):
    rng = np.random.default_rng(0)
    people = {HOSTILE: ("a", 20), "p1": ("a", 22), "p2": ("b", 60), "p3": ("b", 58)}
    rows = [
        [name, group, WALL_S + 60 * minute, round(rng.normal(3000, 500)) * (minute % 120 < length)]
        for name, (group, length) in people.items()
        for minute in range(600)
    ]
    write("counts.csv", "subject,group,time,counts", rows)
    assert main(["bouts", "counts.csv", "--sweeps", "30", "--timezone", "+02:00"]) == 0
    assert [round(float(row["endurance_min"])) for row in read("bouts/people.csv")] == [
        20,
        22,
        60,
        58,
    ]
    assert [bool(row["active_share"]) for row in read("bouts/profile.csv")[:3]] == [
        False,
        False,
        True,
    ]
    assert read("bouts/minutes.csv")[0]["time"] == "2026-06-01T02:00:00+02:00"
    found = json.loads((tmp_path / "bouts" / "summary.json").read_text())["groups"]["b"]
    assert found["endurance_min"]["difference"]["mean"] == pytest.approx(38, abs=1)
    assert_stays_text(tmp_path, "bouts", "people.csv")
    assert main(["bouts", "counts.csv", "--sweeps", "30", "--non-wear", "choi"]) == 0
    assert float(read("bouts/people.csv")[0]["active_share"]) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("method", ["habit", "carima"])
def test_a_forecast_goes_by_the_dates_not_the_rows(tmp_path, capsys, method):
    days = np.datetime64("2026-06-01") + np.random.default_rng(0).permutation(70)[:62]
    pal = np.where(np.is_busday(days), 1.5, 2.0) + np.random.default_rng(1).normal(0, 0.02, 62)
    rows = [[HOSTILE, f"{day.item():%d.%m.%Y}", own] for day, own in zip(days, pal, strict=True)]
    write("days.csv", "subject,date,PAL", [*rows, ["idle", "01.06.2026", 1.0]])
    assert main(f"forecast days.csv --goal 1.9 --method {method}".split()) == 0
    found = read("forecast/forecast.csv")
    assert found[0]["date"] == str(days.max() + 1)
    assert [float(row["pal"]) < 1.75 for row in found] == [
        np.is_busday(row["date"]) for row in found
    ]
    said = capsys.readouterr().out
    assert "chance of 0%" in said
    assert "Left out idle" in said
    assert_stays_text(tmp_path, "forecast", "forecast.csv")


def test_a_run_with_locations_feeds_all_three(tmp_path, capsys):
    write_fixes()
    time_ns = times(3 * 3600, 20)
    acc = np.vstack([motion(n, time_ns[:72_000]) for n in ("sitting", "walking", "sitting")])
    write_trace(tmp_path / "walk.csv", WALL_S + 7 * 3600 + np.arange(len(acc)) / 20, acc)
    command = "simulate walk.csv --locations fixes.csv --bundle none --age 30"
    assert main(command.split()) == 0
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "<h2>Places" in page
    assert "<h2>Active and resting bouts" in page
    for source in ("out", "fixes.csv --store out/store.sqlite"):
        assert main(f"places {source}".split()) == 0
        by_domain = {row["domain"]: float(row["steps"]) for row in read("places/domains.csv")}
        assert by_domain["travelling"] == pytest.approx(1.9 * 3600, rel=0.03)
    assert [row["domain"] for row in read("places/stops.csv")] == ["home", "leisure"]
    assert main(["places", "fixes.csv", "--place", "work=55.05,12"]) == 0
    assert [row["domain"] for row in read("places/stops.csv")] == ["home", "work"]
    assert main(["bouts", "out", "--sweeps", "30"]) == 0
    walking = [float(row["p_active"]) for row in read("bouts/minutes.csv")[60:120]]
    assert min(walking) > 0.9
    assert float(read("bouts/people.csv")[0]["active_share"]) == pytest.approx(1 / 3, abs=0.05)
    assert main(["forecast", "out"]) == 1
    assert "hold 0 with a PAL" in capsys.readouterr().err
    assert main(["places", "out", "--out", "out"]) == 1
    assert (tmp_path / "out" / "store.sqlite").exists()


@pytest.mark.parametrize(
    ("command", "text", "cause"),
    [
        ("forecast", "date,pal\n03/04/2026,1.5\n", "--date-order"),
        ("forecast", "date,pal\n2026-06-01,1.5\n2026-06-01,1.6\n", "2026-06-01 twice"),
        ("forecast", "date,level\n2026-06-01,1.5\n", "--columns pal=NAME"),
        ("bouts", "time;counts\n0;0\n60;850\n120;1,234\n180;12,030\n", "thousands"),
        ("bouts", "time,counts\n0,5\n1,5\n2,5\n", "--time-unit s or min"),
        ("bouts", "patient_id,group,time,counts\na,x,0,5\na,y,60,5\n", "several groups"),
        ("bouts", "subject,time,counts\na,0,5\n,60,5\n", "no subject"),
        ("places", "time,latitude,longitude\n0,55,12\n", "not all dates"),
        ("places", "time,latitude,longitude\n1780272000,550000000,120000000\n", "give degrees"),
    ],
)
def test_a_doubtful_table_is_refused_and_nothing_is_written(tmp_path, capsys, command, text, cause):
    (tmp_path / "a.csv").write_text(text)
    assert main([command, "a.csv"]) == 1
    assert cause in capsys.readouterr().err
    assert not (tmp_path / command).exists()
