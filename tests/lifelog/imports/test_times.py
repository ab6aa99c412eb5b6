import json
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from tests.lifelog.clients import ago, register
from tests.lifelog.imports import samples
from tests.lifelog.imports.uploads import done, refused, stored, zipped

BERLIN = ZoneInfo("Europe/Berlin")


def libre(*times, title=""):
    return title + samples.LIBRE_HEADER + "".join(f'Libre,A,"{time}",0,5.5\n' for time in times)


def times(api, route="glucose"):
    return [time for (time,) in stored(api, route)]


@pytest.mark.parametrize(
    "spelling",
    [
        *("20-12-2021 11:15 PM", "12-20-2021 23:15", "2021-12-20 23:15", "12/20/21 11:15:00 p.m.", "20.12.2021 23.15"),
        *(
            "20 Dec 2021 23:15",
            "Mon, December 20, 2021 at 11:15\u202fPM",
            "20. Dez. 2021 23:15 Uhr",
            "2021/12/20 23:15",
        ),
        *("2021-12-21T01:15:00+0200", "20-Dec-21 23:15", "44550.96875", "1640042100", "1640042100000"),
    ],
)
def test_every_spelling_of_a_date_is_the_same_moment(api, spelling):
    done(api, libre(spelling))
    assert times(api) == ["2021-12-20T23:15:00"]


def test_where_day_and_month_cannot_be_told_the_import_asks(api):
    assert "date_order" in refused(api, libre("05-12-2021 23:15"))
    assert times(api) == []
    for order in ("mdy", "DMY"):
        done(api, libre("05-12-2021 23:15"), date_order=order)
    assert times(api) == ["2021-05-12T23:15:00", "2021-12-05T23:15:00"]


def test_a_late_row_settles_the_order_for_the_earlier_ones(api):
    assert done(api, libre("05-12-2021 12:15 AM", "05-13-2021 12:15 PM"))["created"] == 2
    assert times(api) == ["2021-05-12T00:15:00", "2021-05-13T12:15:00"]


def test_the_titles_date_settles_the_order_unless_the_rows_were_rewritten(api):
    title = "Glucose Data,Generated on,05-20-2021 10:00 UTC\n"
    done(api, libre("05-12-2021 23:15", title=title))
    assert times(api) == ["2021-05-12T23:15:00"]
    assert "date_order" in refused(api, libre("12/05/2021 23:15", title=title))


def test_dates_that_contradict_each_other_or_the_option_stop_the_import(api):
    assert "does not fit" in refused(api, libre("20-12-2021 23:15", "12-21-2021 23:15"))
    assert "does not fit" in refused(api, libre("20-12-2021 23:15"), date_order="mdy")


def test_two_digit_years_that_may_come_first_are_not_guessed(api):
    text = libre("21/12/19 08:00", "21/12/20 08:00")
    assert "ymd" in refused(api, text)
    done(api, text, date_order="ymd")
    assert times(api) == ["2021-12-19T08:00:00", "2021-12-20T08:00:00"]


def test_a_time_with_no_offset_is_on_the_patients_clock_and_the_result_says_so(db):
    api = register("pacific@example.com", timezone="America/Los_Angeles")
    assert done(api, "time,kind,value\n2024-01-20T16:00:00,bolus,5\n")["timezone"] == "America/Los_Angeles"
    assert times(api, "insulin") == ["2024-01-21T00:00:00"]


def test_a_time_with_an_offset_ignores_the_zone(api):
    done(api, "time,glucose mg/dL\n2024-03-24T02:00:00Z,100\n", timezone="America/Toronto")
    assert times(api) == ["2024-03-24T02:00:00"]
    assert len(api.results("glucose?start=2024-03-23T00:00:00-04:00&end=2024-03-24T00:00:00-04:00")) == 1


def test_a_rate_at_six_on_the_spring_change_starts_at_five_utc(api):
    done(
        api, "time,kind,value\n2018-03-25T00:00,basal_rate,1\n2018-03-25T06:00,basal_rate,2\n", timezone="Europe/London"
    )
    assert times(api, "basal-rates") == ["2018-03-25T00:00:00", "2018-03-25T05:00:00"]


def test_a_profiles_fixed_offset_has_the_posix_sign(api):
    basal = [{"time": "00:00", "value": 0.5}, {"time": "21:00", "value": 1}]
    profile = {
        "startDate": "2024-01-01T00:00:00Z",
        "defaultProfile": "a",
        "store": {"a": {"timezone": "GMT+4", "basal": basal}},
    }
    half = {"eventType": "Temp Basal", "created_at": "2024-03-24T02:00:00Z", "percent": -50, "duration": 30}
    done(api, zipped({"treatments.json": json.dumps([half]), "profile.json": json.dumps([profile])}))
    assert stored(api, "basal-rates", "units_per_hour") == [("2024-03-24T02:00:00", 0.5)]  # half of 22:00's rate


def test_a_row_from_tomorrow_or_a_reset_clock_is_skipped(api):
    rows = [(ago(-1440), 179), ("1970-01-01T00:05:00Z", 90), (ago(6), 130), (ago(1), 134)]
    result = done(api, "time,glucose mg/dL\n" + "".join(f"{time},{value}\n" for time, value in rows))
    assert result["skipped"] == 2
    assert [row[1] for row in stored(api, "glucose", "mg_dl")] == [130, 134]


def test_a_time_in_the_skipped_spring_hour_brings_a_warning(api):
    assert "Check timezone" in done(api, libre("2024-03-31 02:30"), timezone="Europe/Berlin")["notes"][0]


def autumn(step_min, offset_min=0):
    """Four hours of readings around Berlin's change: the true time, the wall clock and the value."""
    start = datetime(2023, 10, 28, 23, offset_min, tzinfo=UTC)
    moments = [start + timedelta(minutes=minutes) for minutes in range(0, 240, step_min)]
    return [(f"{at:%FT%T}", f"{at.astimezone(BERLIN):%FT%T}", 300 - step_min * n) for n, at in enumerate(moments)]


ORDERS = {
    "oldest first": lambda rows: rows,
    "newest first": lambda rows: rows[::-1],
    "sorted by wall clock": lambda rows: sorted(rows, key=lambda row: row[1:]),
    "sorted backwards": lambda rows: sorted(rows, key=lambda row: row[1:], reverse=True),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("step_min", [5, 15, 16])
def test_both_passes_through_the_repeated_hour_are_kept(api, order, step_min):
    rows = autumn(step_min, offset_min=2)
    text = "time,glucose mg/dL\n" + "".join(f"{wall},{value}\n" for _, wall, value in ORDERS[order](rows))
    done(api, text, timezone="Europe/Berlin")
    assert stored(api, "glucose", "mg_dl") == [(true, value) for true, _, value in rows]


@pytest.mark.parametrize("missing", [range(0), range(12, 24)])
def test_dexcoms_transmitter_time_tells_the_passes_apart(api, missing):
    rows = [(wall, 100 + n * 37 % 90, 300 * n, true) for n, (true, wall, _) in enumerate(autumn(5)) if n not in missing]
    text = samples.DEXCOM_HEADER + "".join(f"1,{wall},EGV,,,,G6,{mg},,,,,{age}\n" for wall, mg, age, _ in sorted(rows))
    done(api, text, timezone="Europe/Berlin")
    assert stored(api, "glucose", "mg_dl") == [(true, mg) for _, mg, _, true in rows]
    if not missing:
        assert "set timezone" in done(api, text, timezone="Asia/Tokyo")["notes"][0]


def test_a_pump_keeps_summer_time_until_its_clock_is_set(api):
    rows = [("09:40", "", 105), ("08:40", "", 104), ("09:30", "2023/10/29 08:30:00", ""), ("09:10", "", 103)]
    rows += [("08:40", "", 102), ("02:30", "", 101)]
    text = "".join(f"1;2023/10/29;{time}:00;{new};;;;;;;;{value}\n" for time, new, value in rows)
    done(api, samples.CARELINK_HEADER + text, timezone="Europe/Berlin")
    found = [(time[11:16], value) for time, value in stored(api, "glucose", "mg_dl")]
    assert found == [("00:30", 101), ("06:40", 102), ("07:10", 103), ("07:40", 104), ("08:40", 105)]


def test_a_bare_date_among_times_is_midnight_but_an_empty_time_cell_is_not(api):
    result = done(api, 'time,"glucose\n(mg/dL)"\n2024-01-19 23:55,100\n2024-01-20,101\n2024-01-20 00:05,102\n')
    assert (times(api)[1], "midnight" in result["notes"][0]) == ("2024-01-20T00:00:00", True)
    assert done(api, "date,time,glucose\n2024-01-21,08:00,100\n2024-01-22,,101\n")["skipped"] == 1
