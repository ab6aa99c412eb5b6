from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from predictors.glucose_model.body import LEAST, MOST, Body, Traits, as_logs
from predictors.glucose_model.fitting import Fit, TooLittleData, fit_person
from predictors.glucose_model.inputs import Span, logged_supply
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.population import read_population
from predictors.glucose_model.what_if import typical_body, what_if
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.daily_life import simulate_days
from simulation.insulin import PRODUCTS, Dose
from simulation.palumbo import steady_insulin
from simulation.virtual_patient import VIRTUAL_PATIENTS

DAY = 1440
NOW = 14 * DAY
TYPICAL = read_population()[1]
READING = Timeline(sensor=Series.of([NOW], [150]))
LANTUS = replace(READING, doses=tuple(Dose(NOW - 1200 - DAY * n, 20, "long_acting", "Lantus") for n in range(4)))


@pytest.fixture(scope="module")
def diary():
    life = simulate_days(patient=8, days=14, seed=0)
    return Timeline(Series.of(life.reading_times_min, life.readings_mg_dl), meals=life.meals, doses=life.doses)


def fit(timeline):
    return fit_person(timeline, end_min=NOW, prior=TYPICAL.traits, weight_kg=51)


def run(plan=None, timeline=READING, body=None):
    body = body or typical_body(TYPICAL.traits, timeline, now_min=NOW, weight_kg=75)
    return what_if(timeline, body, TYPICAL.band, now_min=NOW, hours=24, plan=plan or Plan(), unchanged=Plan())


def test_a_fit_finds_what_a_unit_does_in_a_body_with_other_equations(diary):
    found = fit(diary)
    assert found.knows_doses
    assert found.error_mg_dl < 0.5 * found.drift_error_mg_dl < 0.5 * found.last_value_error_mg_dl
    effect = found.body.traits.sensitivity * steady_insulin(1.0, 51)
    assert effect == pytest.approx(VIRTUAL_PATIENTS.effect_per_unit[8], rel=0.25)
    assert Fit.from_json(found.to_json()) == found


def test_the_later_days_are_scored_but_never_fitted(diary):
    sensor = diary.sensor
    changed = replace(sensor, value=np.where(sensor.time_min > 10 * DAY, 500 - sensor.value, sensor.value))
    found = fit(replace(diary, sensor=changed))
    assert found.body == fit(diary).body
    assert found.fault == "Its error on later days is too large."


def test_a_log_that_does_not_explain_the_readings_is_a_poor_fit(diary):
    found = fit(replace(diary, sensor=replace(diary.sensor, value=diary.sensor.value[::-1])))
    assert found.fault
    assert not found.knows_doses
    assert (as_logs(LEAST) - 1e-9 <= as_logs(found.body.traits)).all()


def test_a_short_or_gappy_log_is_not_fitted(diary):
    with pytest.raises(TooLittleData, match="6 of the last 14 days"):
        fit(diary.between(10 * DAY, NOW))
    with pytest.raises(TooLittleData, match="gaps"):
        fit(replace(diary, sensor=diary.sensor.where(slice(None, None, 100))))


def test_later_records_change_no_earlier_input(diary):
    diary, span, body = replace(diary, doses=diary.doses + LANTUS.doses), Span(0, NOW // 5), Body(LEAST, 60, 0.01)
    whole, past = (logged_supply(each, span, body) for each in (diary, diary.between(0, 11 * DAY)))
    for name, values in vars(whole).items():
        assert values[: 11 * DAY] == pytest.approx(getattr(past, name)[: 11 * DAY]), name


bodies = st.builds(
    Body,
    st.builds(Traits, *(st.floats(*ends) for ends in zip(vars(LEAST).values(), vars(MOST).values(), strict=True))),
    st.floats(15, 150),
    st.floats(0, 0.03),
)
times, grams = st.floats(NOW, NOW + 600), st.floats(0, 150)
foods = st.builds(Food, grams, fat_g=grams, sugars_g=grams, gi=st.sampled_from([None, 20, 100]))


@given(bodies, foods, foods, grams, times, times)
def test_more_carbohydrate_never_gives_lower_glucose(body, first, second, more_g, at, later):
    def glucose(*extra, raised_g=0.0):
        meals = Meal(at, (replace(first, carbs_g=first.carbs_g + raised_g), *extra)), Meal(later, (second,))
        return run(Plan(meals=meals), body=body).planned.mg_dl

    first = replace(first, sugars_g=min(first.sugars_g, first.carbs_g))
    assert (glucose(raised_g=more_g) >= glucose() - 1e-6).all()
    assert (glucose(Food(more_g, gi=10)) >= glucose() - 1e-6).all()


@given(bodies, foods, st.sampled_from(list(PRODUCTS)), st.floats(0, 40), st.floats(0, 40), times)
def test_more_insulin_never_gives_higher_glucose(body, food, product, units, more, at):
    less, larger = (
        run(Plan((Meal(NOW, (food,)),), (Dose(at, each, "bolus", product),)), LANTUS, body)
        for each in (units, units + more)
    )
    assert (larger.planned.mg_dl <= less.planned.mg_dl + 1e-6).all()
    assert (larger.upper_mg_dl <= less.upper_mg_dl + 1e-6).all()


@pytest.mark.parametrize(
    ("timeline", "assumed"),
    [
        (READING, True),
        (replace(READING, doses=LANTUS.doses[:2]), True),  # stopped logging them
        (LANTUS, False),
        (replace(READING, doses=(Dose(NOW - 30, 40, "long_acting", "Tresiba"),)), False),
        (replace(READING, basal_rates=Series.of([NOW - 600], [0.9])), False),
        (replace(READING, basal_rates=Series.of([NOW - 600], [0.9], 30)), True),
    ],
)
def test_a_day_of_fasting_stays_near_rest_whatever_the_basal_insulin(timeline, assumed):
    outcome = run(timeline=timeline)
    assert outcome.assumes_background is assumed
    assert outcome.planned.mg_dl == pytest.approx(145, abs=30)


def test_a_replacement_takes_the_place_of_the_usual_injection():
    def change(time, units, product="Lantus"):
        outcome = run(Plan(replacements=(Dose(NOW + time, units, "long_acting", product),)), LANTUS)
        return outcome.planned.mg_dl - outcome.unchanged.mg_dl

    assert change(240, 20) == pytest.approx(0, abs=1e-6)
    assert change(600, 20).max() > 20
    assert change(240, 20, "Levemir").min() < -15
    assert change(240, 26)[-1] < -10


def test_exercise_lowers_glucose_the_more_the_harder_it_is():
    light, hard = (run(Plan(exercise=((NOW, 45, level),))).planned.mg_dl.min() for level in (0.5, 1.5))
    assert 80 < hard < light - 15 < 130


def test_an_old_reading_is_carried_forward_and_widens_the_band():
    old = run(timeline=Timeline(fingersticks=Series.of([NOW - 120], [100]), meals=(Meal(NOW - 110, (Food(50),)),)))
    assert (old.reading_age_min, run().lower_mg_dl[0]) == (120, 150)
    assert 150 < old.planned.mg_dl[0] < old.upper_mg_dl[0] - 40
