import numpy as np
import pytest

from kinetrace.edge import InputError, find_domains, find_stops
from support import WALL_S, activity, epochs_of

HOUR_S, M_PER_DEGREE = 3600, 111_195
HOME, WORK, GYM = (0, 0), (3000, 1000), (-500, 2000)
# WALL_S is a Monday's midnight. Between two of these, the person travels in a straight line.
WORKDAY = [(0, HOME), (8, HOME), (8.7, WORK), (16.5, WORK), (17, GYM), (18.5, GYM), (19, HOME)]


def fixes(plan, step_s, noise_m=10, origin=(55, 12)):
    hours, spots = zip(*plan, strict=True)
    time_s = np.arange(0, hours[-1] * HOUR_S, step_s)
    east, north = (np.interp(time_s / HOUR_S, hours, axis) for axis in np.transpose(spots))
    east, north = np.array([east, north]) + np.random.default_rng(0).normal(
        0, noise_m, (2, len(time_s))
    )
    longitude = origin[1] + east / M_PER_DEGREE / np.cos(np.radians(origin[0]))
    return WALL_S + time_s, origin[0] + north / M_PER_DEGREE, (longitude + 180) % 360 - 180


def week(day=WORKDAY):
    return [(24 * number + hour, spot) for number in range(5) for hour, spot in day] + [(168, HOME)]


@pytest.mark.parametrize("origin", [(55, 12), (-17, 180), (78, -179.9999)])
@pytest.mark.parametrize("step_s", [1, 60, 1200])
def test_a_generated_day_at_any_rate_and_on_the_date_line(step_s, origin):
    found = find_stops(*fixes([*WORKDAY, (24, HOME)], step_s, origin=origin))
    hours = (np.column_stack([found.stops["start_s"], found.stops["end_s"]]) - WALL_S) / HOUR_S
    np.testing.assert_allclose(
        hours.ravel(), [*(h for h, _ in WORKDAY), 24], atol=(step_s + 70) / HOUR_S
    )
    assert found.stops["place"].tolist() == [0, 1, 2, 0]
    assert abs((found.stops["longitude"][0] - origin[1] + 180) % 360 - 180) < 1e-3
    np.testing.assert_array_equal(
        found.paths, np.column_stack([found.stops["end_s"][:-1], found.stops["start_s"][1:]])
    )


@pytest.mark.parametrize(("minutes", "stops"), [(10, 0), (17, 1)])
def test_a_stop_takes_15_minutes(minutes, stops):
    plan = [(0, HOME), (0.3, WORK), (0.3 + minutes / 60, WORK), (1, HOME)]
    assert len(find_stops(*fixes(plan, 1)).stops) == stops


def test_a_slow_walk_is_no_stop():
    assert not find_stops(*fixes([(0, HOME), (3, (6000, 0))], 5)).is_stop.any()


def test_vague_stray_and_blank_fixes_do_not_end_a_stop():
    time_s, north, east = fixes([(0, HOME), (4, HOME)], 600)
    accuracy = np.full(len(time_s), 20.0)
    north[5:9], accuracy[5:7], accuracy[7:9] = north[5:9] + 0.004, 600, 3000
    north[12], north[15], (north[18], east[18]) = 56, np.nan, (0, 0)
    assert len(find_stops(time_s, north, east, accuracy).stops) == 1
    assert find_stops(time_s, north, east, accuracy).is_stop.all()
    assert len(find_stops(time_s, north, east).stops) > 1


def test_time_without_fixes_is_unknown_and_makes_no_stop():
    time_s, north, east = fixes([(0, HOME), (9, HOME)], 60)
    hours = (time_s - WALL_S) / HOUR_S
    kept = (hours < 0.1) | ((hours > 4) & (hours < 4.1)) | (hours > 8)
    found = find_stops(time_s[kept], north[kept], east[kept])
    np.testing.assert_array_equal(found.is_stop, hours[kept] > 8)
    moments_s = WALL_S + HOUR_S * np.array([-1, 2, 8.5, 10])
    assert find_domains(found).at(moments_s).tolist() == [
        "unknown",
        "unknown",
        "leisure",
        "unknown",
    ]


def test_the_order_of_the_fixes_does_not_matter():
    given = fixes(WORKDAY, 300)
    order = np.random.default_rng(0).permutation(len(given[0]))
    shuffled = find_stops(*(each[order] for each in given))
    np.testing.assert_array_equal(shuffled.is_stop, find_stops(*given).is_stop[order])


def test_places_in_a_row_are_not_chained_into_one():
    plan = [
        (2 * n + part, (140 * (n // 2) if n % 2 else 9000, 0))
        for n in range(20)
        for part in (0, 1.8)
    ]
    places = find_stops(*fixes(plan, 60, noise_m=1)).stops["place"][1::2]
    assert np.bincount(places).max() <= 3


def test_home_work_and_leisure_are_found_in_the_persons_own_zone():
    stops = find_stops(*fixes(week(), 600))
    domains = find_domains(stops)
    assert [(p.domain, p.nights, p.workdays) for p in domains.places] == [
        ("home", 7, 0),
        ("work", 0, 5),
        ("leisure", 0, 0),
    ]
    assert domains.at(WALL_S + HOUR_S * np.array([3, 8.3, 12, 18])).tolist() == [
        "home",
        "travelling",
        "work",
        "leisure",
    ]
    assert find_domains(stops, "-10:00").places[1].domain == "home"


def test_someone_without_a_regular_place_by_day_has_no_work():
    plan = [
        (24 * n + h, (1000 * n + 1000, 0) if s == WORK else s) for n in range(5) for h, s in WORKDAY
    ]
    assert "work" not in {p.domain for p in find_domains(find_stops(*fixes(plan, 600))).places}


def test_the_user_can_say_what_a_place_is():
    stops = find_stops(*fixes(week(), 600))
    gym, office = (find_domains(stops).places[n][:2] for n in (2, 1))
    assert [p.domain for p in find_domains(stops, stated=[("work", *gym)]).places] == [
        "home",
        "leisure",
        "work",
    ]
    assert [p.domain for p in find_domains(stops, stated=[("leisure", *office)]).places] == [
        "home",
        "leisure",
        "leisure",
    ]
    with pytest.raises(InputError, match="latitude first"):
        find_domains(stops, stated=[("home", *gym[::-1])])


def test_activity_and_energy_are_split_by_domain():
    parts = (
        activity("sitting", 300, 7 * HOUR_S),
        activity("walking", 300, 8.2 * HOUR_S),
        activity("walking", 60, 200 * HOUR_S),
    )
    epochs = epochs_of(*parts)
    totals = find_domains(find_stops(*fixes(week(), 60))).totals(epochs)
    assert [own["observed_min"] for own in totals.values()] == pytest.approx([5, 0, 0, 5, 1])
    assert totals["travelling"]["steps"] == pytest.approx(570, abs=5)
    assert totals["travelling"]["kcal"] > 2 * totals["home"]["kcal"] > 0
    assert sum(own["kcal"] for own in totals.values()) == pytest.approx(epochs["kcal"].sum())


@pytest.mark.parametrize("count", [0, 1])
def test_hardly_any_fixes(count):
    found = find_stops([WALL_S] * count, [55] * count, [12] * count)
    assert found.is_stop.tolist() == [False] * count
    assert find_domains(found).at(np.array([WALL_S])).tolist() == ["unknown"]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (([1, 2], [55], [12]), "one value for each"),
        (([1], [120], [12]), "beyond 90"),
        (([1.8e12], [55], [12]), "milliseconds"),
        ((np.array(["2026-06-01"], "M8[s]"), [55], [12]), "as seconds"),
    ],
)
def test_bad_fixes_are_refused(given, cause):
    with pytest.raises(InputError, match=cause):
        find_stops(*given)
