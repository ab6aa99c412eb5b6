import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from predictors.glucose_model.anchors import Anchors, anchors_of, fall_per_unit, grams_per_unit
from predictors.glucose_model.body import LEAST, MOST, Body, Traits, as_logs
from predictors.glucose_model.estimation import estimated
from predictors.glucose_model.fitting import Fit, TooLittleData, fit_person, halves
from predictors.glucose_model.history import History
from predictors.glucose_model.inputs import Span, logged_supply
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.population import read_population
from predictors.glucose_model.trials import Trials
from predictors.glucose_model.what_if import typical_body, what_if
from predictors.sizes import Sizes
from predictors.timeline import Series, Timeline
from simulation.absorption import Food, Meal
from simulation.daily_life import simulate_days
from simulation.insulin import PRODUCTS, Dose
from simulation.virtual_patient import VIRTUAL_PATIENTS, simulate

DAY = 1440
NOW = 14 * DAY
TYPICAL = read_population()[1]
READING = Timeline(sensor=Series.of([NOW], [150]))
LANTUS = replace(READING, doses=tuple(Dose(NOW - 1200 - DAY * n, 20, "long_acting", "Lantus") for n in range(4)))


@pytest.fixture(scope="module")
def diary():
    life = simulate_days(patient=8, days=14, seed=0)
    return Timeline(Series.of(life.reading_times_min, life.readings_mg_dl), meals=life.meals, doses=life.doses)


@pytest.fixture(scope="module")
def found(diary):
    return fit(diary)


def fit(timeline, **known):
    return fit_person(timeline, end_min=NOW, prior=TYPICAL.traits, weight_kg=51, **known)


def run(plan=None, timeline=READING, body=None, **options):
    body = body or typical_body(TYPICAL.traits, timeline, now_min=NOW, weight_kg=75)
    plans = {"plan": plan or Plan(), "unchanged": Plan()}
    return what_if(timeline, body, TYPICAL.band, now_min=NOW, hours=24, **plans, **options)


def test_a_fit_finds_what_a_unit_does_in_a_body_with_other_equations(found):
    assert found.knows_doses
    assert found.error_mg_dl < 0.5 * found.drift_error_mg_dl < 0.5 * found.last_value_error_mg_dl
    body = VIRTUAL_PATIENTS.select([8])
    insulin = np.full((181, 2), body.basal_units_per_min(150))
    insulin[0, 1] += 1
    without, dosed = simulate(body.select([0, 0]), insulin_units=insulin, carbs_g=0 * insulin, start_mg_dl=150)[-1]
    outcome = run(Plan(doses=(Dose(NOW, 1),)), body=found.body)
    assert (outcome.unchanged.mg_dl - outcome.planned.mg_dl)[36] == pytest.approx(without - dosed, rel=0.25)
    assert Fit.from_json(json.loads(json.dumps(found.to_json()))) == found


def test_the_errors_come_from_days_that_were_not_fitted(diary, found):
    sensor = diary.sensor
    changed = replace(sensor, value=np.where(sensor.time_min > 10 * DAY, 500 - sensor.value, sensor.value))
    logs = [halves(each, NOW, TYPICAL.traits, 51) for each in (diary, replace(diary, sensor=changed))]
    first, second = (estimated(log.body, log.anchors, log.earlier) for log in logs)
    assert first == second
    assert fit(replace(diary, sensor=changed)).fault == "Its error on later days is too large."


def test_a_log_that_does_not_explain_the_readings_is_a_poor_fit(diary):
    found = fit(replace(diary, sensor=replace(diary.sensor, value=diary.sensor.value[::-1])))
    assert found.fault
    assert not found.knows_doses
    assert (as_logs(LEAST) - 1e-9 <= as_logs(found.body.traits)).all()


@pytest.mark.parametrize("mess", ["meals unlogged", "two sensors", "a slip of the thumb", "gaps"])
def test_ordinary_mess_hardly_moves_the_effect_of_a_dose(diary, found, mess):
    sensor, slip = diary.sensor, replace(diary.doses[20], units=10 * diary.doses[20].units)
    both = np.append(sensor.time_min, sensor.time_min + 1.5), np.append(sensor.value - 12, sensor.value + 12)
    changed = {
        "meals unlogged": {"meals": tuple(meal for place, meal in enumerate(diary.meals) if place % 4)},
        "two sensors": {"sensor": Series.of(*both)},
        "a slip of the thumb": {"doses": (*diary.doses[:20], slip, *diary.doses[21:])},
        "gaps": {"sensor": sensor.where(sensor.time_min % 1000 > 250)},
    }[mess]
    assert fall_per_unit(fit(replace(diary, **changed)).body) == pytest.approx(fall_per_unit(found.body), rel=0.3)


def test_the_anchors_are_the_settings_or_else_come_from_the_doses():
    meals = tuple(Meal(NOW - 480 * n, (Food(60),)) for n in range(1, 10))
    timeline = replace(LANTUS, meals=meals, doses=(*LANTUS.doses, *(Dose(m.time_min - 10, 5) for m in meals)))
    body, span = Body(TYPICAL.traits, 75, 0.01), Span.around(NOW - DAY, NOW)
    own, given = (anchors_of(timeline, span, sizes, body) for sizes in (Sizes(), Sizes(75, 30, 8)))
    assert (own.fall_mg_dl_per_unit.value, own.g_per_unit.value) == pytest.approx((1800 / 35, 12))
    assert (given.fall_mg_dl_per_unit.value, given.g_per_unit.value) == (30, 8)
    assert anchors_of(READING, span, Sizes(), body) == Anchors()
    unfitted = typical_body(TYPICAL.traits, timeline, now_min=NOW, weight_kg=75, settings=Sizes(75, 30, 8))
    assert (fall_per_unit(unfitted), grams_per_unit(unfitted)) == pytest.approx((30, 8), rel=0.15)


def test_a_setting_in_the_wrong_unit_does_not_make_insulin_look_weak(diary, found):
    wrong = fit(diary, settings=Sizes(sensitivity_mg_dl_per_unit=fall_per_unit(found.body) / 18))
    assert fall_per_unit(wrong.body) == pytest.approx(fall_per_unit(found.body), rel=0.3)


def test_with_nothing_planned_it_follows_the_live_forecast():
    forecast = np.linspace(152, 215, 36)
    outcome = run(Plan(doses=(Dose(NOW, 2),)), forecast_mg_dl=forecast)
    assert outcome.unchanged.mg_dl[1:37] == pytest.approx(forecast)
    assert outcome.planned.mg_dl[36] < 215 - 25


@pytest.mark.parametrize("fresh", [{"doses": (Dose(NOW - 5, 8),)}, {"meals": (Meal(NOW - 5, (Food(90),)),)}])
def test_a_forecast_that_expects_the_rest_of_a_meal_is_not_followed(fresh):
    body, timeline = typical_body(TYPICAL.traits, READING, now_min=NOW, weight_kg=75), replace(READING, **fresh)
    outcome = run(timeline=timeline, body=body, forecast_mg_dl=np.full(36, 150.0))
    assert outcome.trust_in_forecast == 0
    assert abs(outcome.unchanged.mg_dl[30] - 150) > 80


def test_the_band_widens_with_the_size_of_the_change(found):
    def width(units):
        timeline = Timeline(sensor=Series.of([NOW], [300]))
        plans = {"plan": Plan(doses=(Dose(NOW, units),)), "unchanged": Plan()}
        outcome = what_if(timeline, found.body, found.band, now_min=NOW, hours=3, margins=found.margins, **plans)
        return (outcome.upper_mg_dl - outcome.lower_mg_dl)[-1] / outcome.planned.mg_dl[-1]

    assert width(0) < width(1) < width(2) / 1.2


def test_trials_are_what_a_what_if_would_have_shown(diary, found):
    at, forecast = 12 * DAY + 360, np.linspace(140, 170, 36)
    history = History.of(diary, Span.around(11 * DAY, NOW), found.body)
    trials = Trials.starting_at(history, history.span.step_at(np.array([at])))
    course = trials.course(found.body, found.margins, lambda *_: forecast[:, None]).mg_dl[:49, 0]
    ahead = diary.between(at + 1, at + 240)
    plans = {"plan": Plan(ahead.meals, ahead.doses), "unchanged": Plan()}
    served = what_if(
        diary.between(0, at), found.body, found.band, now_min=at, hours=4, forecast_mg_dl=forecast, **plans
    )
    assert ahead.meals
    assert course == pytest.approx(served.planned.mg_dl, abs=3)


def test_a_short_or_gappy_log_is_not_fitted(diary):
    with pytest.raises(TooLittleData, match="6 of the last 14 days"):
        fit(diary.between(10 * DAY, NOW))
    with pytest.raises(TooLittleData, match="gaps"):
        fit(replace(diary, sensor=diary.sensor.where(slice(None, None, 100))))


def test_later_records_change_no_earlier_input(diary):
    diary, span, body = replace(diary, doses=diary.doses + LANTUS.doses), Span(0, NOW // 5), Body(LEAST, 60, 0.01)
    whole, past = (logged_supply(each, span, body) for each in (diary, diary.between(0, 11 * DAY)))
    for name, values in vars(whole).items():
        assert values[: 11 * DAY // 5] == pytest.approx(getattr(past, name)[: 11 * DAY // 5]), name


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


def test_a_planned_pump_rate_takes_the_place_of_the_usual_one():
    def change(*rate):
        outcome = run(Plan(rates=(rate,)), replace(READING, basal_rates=Series.of([NOW - 2 * DAY, NOW - 1300], 0.9)))
        return outcome.planned.mg_dl - outcome.unchanged.mg_dl

    assert change(NOW, 0.9, np.nan) == pytest.approx(0, abs=1e-6)
    assert change(NOW, 1.2, np.nan)[-1] < -20
    assert change(NOW + 60, 0.0, 120)[:13] == pytest.approx(0, abs=1e-6)
    assert 4 * change(NOW + 60, 0.0, 120)[-1] < change(NOW + 60, 0.0, 120).max() > 25


def test_exercise_lowers_glucose_the_more_the_harder_it_is():
    light, hard = (run(Plan(exercise=((NOW, 45, level),))).planned.mg_dl.min() for level in (0.5, 1.5))
    assert 80 < hard < light - 15 < 130


def test_an_old_reading_is_carried_forward_and_widens_the_band():
    old = run(timeline=Timeline(fingersticks=Series.of([NOW - 120], [100]), meals=(Meal(NOW - 110, (Food(50),)),)))
    assert (old.reading_age_min, run().lower_mg_dl[0]) == (120, 150)
    assert 150 < old.planned.mg_dl[0] < old.upper_mg_dl[0] - 40
