"""What went in, through the routes and the pages."""

import re
from datetime import UTC, datetime, timedelta
from uuid import uuid4

import pytest
from django.utils import timezone

from lifelog.accounts.models import Patient, User
from lifelog.diary.ledgers import on_board_now, therapy_at
from lifelog.diary.models import InsulinDose
from lifelog.diary.products import last_products
from lifelog.insights.periods import Span
from lifelog.web.charts.amounts import Amount, lines_of_labels
from lifelog.web.charts.history import history_chart
from tests.lifelog.clients import ago, places, readings

MIDNIGHT = datetime(2024, 5, 6, tzinfo=UTC)


def at(hours):
    return (MIDNIGHT + timedelta(hours=hours)).isoformat().replace("+00:00", "Z")


def flat(value):
    return [{"from": "00:00", "value": value}]


def bolus(time, units, **more):
    return {"time": time, "units": units, "kind": "bolus", **more}


def totals(api, start=0, end=24):
    answer = api.get(f"totals?start={at(start)}&end={at(end)}").json()
    return [answer[name] for name in ("bolus_units", "basal_units", "long_acting_units", "carbs_g")]


def logs(api, start=0, end=24):
    return api.get(f"insights/overview?start={at(start)}&end={at(end)}").json()["logs"]


def on_board():
    return on_board_now(Patient.objects.get(), now=timezone.now())


def page(api, path):
    api.client.force_login(User.objects.get())
    return api.client.get(f"/patients/me/{path}").content.decode()


def test_the_schedule_runs_between_temporary_rates(api):
    api.post("basal-rates", [{"time": at(n / 2), "units_per_hour": 0.2, "duration_min": 30} for n in range(26)])
    assert logs(api)["daily_pump_basal_units"] is None
    api.post("therapy", {"time": "1970-01-01T00:00:00Z", "basal": flat(1)})
    api.post("therapy", [{"time": at(-n), "sensitivity": flat(40 + n)} for n in range(1, 5)])
    assert (totals(api), logs(api)["daily_pump_basal_units"]) == ([None, 13.6, None, None], 13.6)
    assert therapy_at(Patient.objects.get(), MIDNIGHT).sensitivity_mg_dl_per_unit == 41


def test_a_switch_from_before_the_period_runs_on_its_own_clock(api):
    basal = [{"from": "6:00", "value": 2}, {"from": "00:00", "value": 1}]
    api.post("therapy", {"time": at(-900), "basal": basal, "timezone": "-04:00"})
    api.post("therapy", {"time": at(-48), "percent": 50, "duration_min": 59 * 60})
    assert totals(api, 9, 12)[1] == 0.5 + 1 + 2


def test_what_is_still_to_run_is_not_counted(api):
    api.post("therapy", {"time": ago(60), "basal": flat(1)})
    api.post("insulin", bolus(ago(60), 4, duration_min=240))
    answer = api.get("totals?start=2000-01-01T00:00:00Z&end=2100-01-01T00:00:00Z").json()
    assert (answer["basal_units"], answer["bolus_units"]) == pytest.approx((1, 1), abs=0.02)


@pytest.mark.parametrize(
    ("route", "row", "field"),
    [
        ("therapy", {}, "basal"),
        ("therapy", {"sensitivity": flat(2.5)}, "sensitivity"),
        ("therapy", {"basal": flat(1) * 2}, "basal"),
        ("therapy", {"basal": [{"from": "24:00", "value": 1}]}, "basal[0].from"),
        ("therapy", {"basal": flat(1), "timezone": "Mars"}, "timezone"),
        ("basal-rates", {}, "units_per_hour"),
        ("basal-rates", {"delivered_units": 1}, "duration_min"),
        ("basal-rates", {"kind": "suspend", "units_per_hour": 1}, "kind"),
        ("carb-corrections", {"carbs_g": 10}, "carbs_g"),
    ],
)
def test_a_slip_is_refused_by_name(api, route, row, field):
    assert places(api.post(route, row | {"time": at(0)})) == [(0, field)]


def test_a_dual_wave_is_on_board_only_as_it_is_given(api):
    assert vars(on_board()) == {"insulin_units": None, "carbs_g": None, "basal_units_per_hour": None}
    api.post("insulin", [bolus(ago(5), 2), bolus(ago(5), 10, duration_min=480)])
    api.post("glucose", readings([120] * 12))
    assert on_board().insulin_units == pytest.approx(2.1, abs=0.02)
    assert api.get("forecast").json()["explanation"]["insulin_on_board_units"] == pytest.approx(2.1, abs=0.02)
    assert api.results("alerts") == []


def test_what_runs_over_midnight_is_shared_between_the_days(api):
    api.post("insulin", [bolus(at(22), 8, duration_min=480), bolus(at(12), 0.025, automatic=True)])
    api.post("meals", {"time": at(23), "duration_min": 240, "items": [{"carbs_g": 40}]})
    assert (totals(api), totals(api, 24, 48)) == ([2.025, None, None, 10], [6, None, None, 30])


def test_a_correction_comes_off_every_total(api):
    api.post("meals", {"time": at(23), "items": [{"carbs_g": 40}]})
    api.post("carb-corrections", {"time": at(24.5), "carbs_g": -15})
    assert totals(api)[3] == logs(api)["daily_nutrients"]["carbs_g"] == 25
    assert api.get("nutrition/day?date=2024-05-06").json()["totals"]["carbs_g"] == 25


@pytest.mark.parametrize("product", ["Tresiba U-200", "Lantus SoloStar", "Humulin N KwikPen", "Awiqli"])
def test_a_known_product_decides_the_kind(api, product):
    api.post("insulin", [bolus(ago(10), 24, product=product), bolus(ago(5), 3, kind="long_acting", product="Fiasp")])
    assert [dose["kind"] for dose in api.results("insulin")] == ["bolus", "long_acting"]
    assert on_board().insulin_units == pytest.approx(3)
    assert last_products(Patient.objects.get()) == {"bolus": "Fiasp", "long_acting": product}


def test_a_dose_stored_with_the_wrong_kind_counts_rightly_and_its_retry_is_no_conflict(api):
    dose = bolus(at(22), 20, product="Lantus", id=str(uuid4()))
    api.post("insulin", dose)
    InsulinDose.objects.update(kind="bolus")  # as release 0.1.0 stored it
    assert (totals(api), api.results("insulin")[0]["kind"]) == ([None, None, 20, None], "long_acting")
    assert last_products(Patient.objects.get()) == {"bolus": "", "long_acting": "Lantus"}
    assert api.post("insulin", dose).json()["duplicates"] == 1


def test_an_unknown_product_is_asked_about_once(api):
    first = bolus(at(1), 20, product="Blue pen", id=str(uuid4()))
    api.post("insulin", first)
    assert api.results("insulin")[0]["unknown_product"] is True
    assert api.results("unknown-products") == [{"product": "Blue pen", "counts_as": ""}]
    assert api.post("unknown-products", {"product": "Blue pen", "counts_as": "degludec"}).status_code == 200
    assert api.post("insulin", [first, bolus(at(2), 4, product="BLUE-PEN")]).json()["created"] == 1
    assert {(dose["unknown_product"], dose["acts_as"]) for dose in api.results("insulin")} == {(False, "degludec")}
    assert totals(api) == [None, None, 24, None]
    assert api.patch(f"insulin/{first['id']}", {"product": "Red pen"}).json()["unknown_product"] is True


@pytest.mark.parametrize("first", [0, 1])
def test_a_nightly_dose_either_side_of_midnight_is_one_a_day(api, first):
    times = [at(24 * night + (24 - 1 / 6 if (night + first) % 2 else 24 + 1 / 6)) for night in range(10)]
    api.post("insulin", [bolus(time, 20, kind="long_acting") for time in times])
    assert logs(api, 0, 14 * 24)["daily_long_acting_units"] == 20


def test_a_weekly_dose_is_a_seventh_each_day(api):
    api.post("insulin", [bolus(at(24 * day + 9), 140, product="Awiqli") for day in (-3, 4, 11)])
    assert logs(api, 0, 14 * 24)["daily_long_acting_units"] == 20


def test_a_nutrient_that_few_meals_state_is_unknown(api):
    items = [{"carbs_g": 50, "fat_g": 10} | ({"sugars_g": 7} if n < 3 else {}) for n in range(35)]
    api.post("meals", [{"time": at(24 * (n // 5) + 8 + 2 * (n % 5)), "items": [items[n]]} for n in range(35)])
    found = logs(api, 0, 14 * 24)
    assert [found["daily_nutrients"][name] for name in ("carbs_g", "fat_g", "sugars_g")] == [250, 50, None]
    assert "known for 8% of foods" in page(api, "overview?first=2024-05-06&last=2024-05-19")


def test_nothing_logged_is_unknown_and_a_quiet_night_is_zero(api):
    api.post("insulin", [bolus(at(hours), 4) for hours in (-5, 8)])
    api.post("meals", [{"time": at(hours), "items": [{"carbs_g": None}]} for hours in (-5, 8)])
    api.post("glucose", [{"time": at(day + 3 + n / 12), "mg_dl": 60} for day in (0, 120) for n in range(6)])
    assert (totals(api, 0, 6), totals(api), totals(api, 48, 72)) == ([0, None, None, 0], [4, *[None] * 3], [None] * 4)
    lows = api.get(f"insights/patterns?start={at(0)}&end={at(240)}").json()["lows"]
    assert [(low["bolus_units"], low["carbs_g"]) for low in lows] == [(None, None), (0, 0)]
    assert "insulin unknown, carbs unknown" in page(api, "patterns?first=2024-05-06&last=2024-05-19")


def test_each_dose_is_labelled_as_given_at_its_own_time(api):
    given = {8: 0.5, 9: 0.39, 10.25: 1.55, 18: 0.025}
    api.post("insulin", [bolus(at(hours), units) for hours, units in given.items()])
    scene = history_chart(Patient.objects.get(), Span(MIDNIGHT, MIDNIGHT + timedelta(days=1)), "mg/dL")
    labels = {round(24 * label.x, 2): label.text for label in scene.labels if label.style == "amount insulin"}
    assert labels == {hours: f"{units} U" for hours, units in given.items()}


def test_a_crowd_of_doses_says_that_it_is_a_sum_and_loses_none():
    doses = [Amount(10.0 * n, 0.25) for n in range(100)]
    lines = lines_of_labels({"U": doses, "U auto": doses}, (0, 1440))
    texts = [re.fullmatch(r"(?:sum of (\d+): )?([\d.]+) U.*", label.text) for line in lines for label in line]
    assert all(float(text[2]) == 0.25 * int(text[1] or 1) for text in texts)
    assert sum(float(text[2]) for text in texts) == 50


def test_a_what_if_follows_the_ledger(api):
    def lowest(**dose):
        asked = api.post("simulations", {"hours": 2, "insulin": [{"units": 6, "kind": "bolus", **dose}]}).json()
        return min(point["mg_dl"] for point in api.get(f"simulations/{asked['id']}").json()["points"])

    api.post("therapy", {"time": ago(9000), "basal": flat(1)})
    api.post("glucose", readings([200] * 3))
    assert lowest() < lowest(duration_min=240) < lowest(product="Awiqli")
    without = lowest(product="Awiqli")
    api.post("insulin", bolus(ago(0), 6, duration_min=240))
    assert lowest(product="Awiqli") < without - 10
