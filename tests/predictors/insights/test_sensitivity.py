from dataclasses import replace

import numpy as np
import pytest

from predictors.insights.sensitivity import isolated_corrections, sensitivity_by_hour
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.insulin import Dose

TIMES = np.arange(0.0, 1440, 5)
CORRECTED = Timeline(sensor=Series.of(TIMES, np.interp(TIMES, [615, 720], [240, 150])), doses=(Dose(600, 3),))


def test_the_fall_from_15_minutes_to_two_hours_is_divided_by_the_units():
    found = isolated_corrections(CORRECTED)
    assert (found.time_min.tolist(), found.value.tolist()) == ([600], [30])


def test_a_top_up_counts_with_the_bolus_and_long_acting_insulin_does_not():
    doses = (Dose(600, 3), Dose(620, 1.5), Dose(650, 20, "long_acting"))
    assert isolated_corrections(replace(CORRECTED, doses=doses)).value.tolist() == [20]


@pytest.mark.parametrize(
    "change",
    [
        {"meals": (Meal(490, (Food(30),)),)},
        {"meals": (Meal(715, (Food(30),)),)},
        {"doses": (Dose(600, 3), Dose(660, 1))},
        {"doses": (Dose(500, 0.1), Dose(600, 3))},
        {"doses": (Dose(600, 0.2),)},
        {"doses": (Dose(600, 3, product_name="NovoMix 30"),)},
        {"exercise": Series.of([420], [90])},
        {"sensor": CORRECTED.sensor.where((TIMES < 690) | (TIMES > 730))},
        {"sensor": Series.of(TIMES, 150 + TIMES / 20)},
        {"sensor": Series.of(TIMES, CORRECTED.sensor.value - 105)},
        {"sensor": Series.of()},
        {"doses": ()},
    ],
)
def test_a_bolus_that_is_not_a_clean_correction_is_left_out(change):
    assert len(isolated_corrections(replace(CORRECTED, **change))) == 0


def test_a_correction_is_unknown_until_its_window_has_passed_and_then_never_changes():
    assert len(isolated_corrections(CORRECTED.between(0, 715))) == 0
    assert isolated_corrections(CORRECTED.between(0, 720)).value.tolist() == [30]


def test_hours_follow_the_persons_clock_and_show_the_basal_rate_only_where_one_ran():
    timeline = replace(
        CORRECTED, utc_offsets=Series.of([0], [120]), basal_rates=Series.of([600, 630], [1.0, 0.5], [np.nan, 30])
    )
    hours = sensitivity_by_hour(timeline, start_min=0, end_min=1440)
    assert vars(hours[12]) == {"hour": 12, "corrections": 1, "fall_per_unit_mg_dl": 30, "basal_units_per_hour": 0.75}
    assert all(each.fall_per_unit_mg_dl is each.basal_units_per_hour is None for each in hours if each.hour != 12)
