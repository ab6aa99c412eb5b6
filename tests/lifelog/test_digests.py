"""A digest saves reading, and must never change what is read."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from django.utils import timezone
from hypothesis import given
from hypothesis import strategies as st
from rest_framework.exceptions import ValidationError
from rest_framework.serializers import Serializer

from lifelog.accounts.models import Patient
from lifelog.diary import digests
from lifelog.diary.models import Digest, Reading
from lifelog.diary.serializers import ReadingSerializer
from lifelog.diary.timelines import timeline_of
from predictors.timeline import Series, to_minutes, utc_offsets
from tests.lifelog.clients import ago, readings

ONE_OF_EACH = {
    "glucose": {"mg_dl": 101, "kind": "fingerstick"},
    "meals": {"items": [{"carbs_g": 30, "fat_g": 4}, {"carbs_g": None}]},
    "insulin": {"units": 2.5, "kind": "long_acting", "product": "Lantus\n"},
    "basal-rates": {"units_per_hour": 0, "duration_min": 30},
    "wearables": {"steps": 0, "heart_rate": 80},
    "exercise": {"duration_min": 20},
}


def plain(timeline):
    return {
        name: repr([column.tolist() for column in vars(each).values()]) if isinstance(each, Series) else each
        for name, each in vars(timeline).items()
    }


def assert_as_the_records():
    patient, end = Patient.objects.get(), timezone.now()
    start = end - timedelta(days=13)
    timeline = digests.recent_read(patient, start=start).until(end, therapies=())
    assert plain(timeline) == plain(timeline_of(patient, start=start, end=end))
    return timeline


@pytest.fixture
def packed(api):
    for route, row in ONE_OF_EACH.items():
        api.post(route, row | {"time": ago(100)})
    Digest.objects.all().delete()
    api.post("glucose", readings([120] * 7))
    return api


def test_late_and_new_records_join_the_digest(packed, monkeypatch):
    revision = Digest.objects.get().revision
    for route, row in ONE_OF_EACH.items():
        packed.post(route, [row | {"time": ago(minutes)} for minutes in (200, 50)])
    assert Digest.objects.get().revision == revision
    timeline = assert_as_the_records()
    assert {name: len(each) for name, each in vars(timeline).items() if len(each) != 3} == {
        "sensor": 7,
        "utc_offsets": 10,
    }
    monkeypatch.setattr(digests, "REPACK_AFTER_REVISIONS", 7)
    packed.post("wearables", {"time": ago(1), "heart_rate": 70})
    assert Digest.objects.get().revision == revision + 7
    assert len(assert_as_the_records().steps) == 3


def test_the_digest_is_what_is_read(packed):
    Reading.objects.update(mg_dl=300)  # behind the diary's back
    recent = digests.recent_read(Patient.objects.get(), start=timezone.now() - timedelta(days=1))
    assert set(recent.records.measured.sensor.value) == {120}


@pytest.mark.parametrize("change", ["edit", "delete"])
def test_a_digest_from_before_a_change_is_not_used_even_if_it_is_stored_after(packed, change):
    stale, route = Digest.objects.get(), f"insulin/{packed.results('insulin')[0]['id']}"
    packed.patch(route, {"units": 9}) if change == "edit" else packed.delete(route)
    stale.save()
    assert [dose.units for dose in assert_as_the_records().doses] == ([9] if change == "edit" else [])


def test_an_edit_between_the_two_reads_does_not_double_a_dose(packed, monkeypatch):
    route, read_records = f"insulin/{packed.results('insulin')[0]['id']}", digests.read_records

    def edit_first(*arguments):
        monkeypatch.setattr(digests, "read_records", read_records)
        packed.patch(route, {"units": 9})
        return read_records(*arguments)

    monkeypatch.setattr(digests, "read_records", edit_first)
    recent = digests.recent_read(Patient.objects.get(), start=timezone.now() - timedelta(days=1))
    assert ([dose.units for dose in recent.records.entries.doses], recent.pack_as_revision) == ([9], None)


def test_times_are_read_to_the_microsecond(api):
    times = [datetime(2024, 1, 5, 8, minute, 7, micro, UTC) for minute, micro in enumerate([0, 1, 999_999, 123_456])]
    api.post("glucose", [{"time": time.isoformat(), "mg_dl": 100, "kind": "fingerstick"} for time in times])
    timeline = timeline_of(Patient.objects.get(), start=times[0], end=times[-1])
    assert timeline.fingersticks.time_min.tolist() == list(map(to_minutes, times))


def test_offsets_change_at_the_very_reading():
    change = to_minutes(datetime(2024, 3, 31, 1, tzinfo=UTC))
    offsets = utc_offsets(ZoneInfo("Europe/London"), change + np.array([-3000, -5, 0, 5, 3000.0]))
    assert offsets.value.tolist() == [0, 0, 60, 60, 60]


@given(
    st.fixed_dictionaries(
        {
            "time": st.sampled_from(["2024-01-05T08:00:00+01:00"] * 3 + ["2024-01-05T08:00", "2999-01-01T00:00Z", 1]),
            "mg_dl": st.sampled_from([20, 112.5, 1000, 112, 19.9, 1001, True, "112", None, float("nan")]),
        },
        optional={
            "id": st.sampled_from(["0" * 32, "0" * 32, None, 1, "x"]),
            "kind": st.sampled_from(["cgm", "cgm", "fingerstick", None, []]),
        },
    )
)
def test_the_short_cut_for_a_plain_reading_agrees_with_the_serializer(row):
    def outcome(validate):
        try:
            return validate(ReadingSerializer(), row)
        except ValidationError as error:
            return error.detail

    assert outcome(ReadingSerializer.run_validation) == outcome(Serializer.run_validation)
