"""No real diary says what a unit truly does. A simulated patient's equations do."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ml_training.glucose_model.peers import UntidyDiary, untidy_diaries
from ml_training.glucose_model.real_people import mean_of, scores_in_use, spread_of, with_ratios
from ml_training.report import Figures, flat, print_table
from predictors.glucose_model.body import Body
from predictors.glucose_model.fitting import FIT_DAYS, Fit, fit_person
from predictors.glucose_model.inputs import daily_bolus_units
from predictors.glucose_model.plans import Plan
from predictors.glucose_model.population import Typical
from predictors.glucose_model.trials import Foresee
from predictors.glucose_model.what_if import typical_body, what_if
from predictors.sizes import UNKNOWN_SIZES, Sizes
from predictors.timeline import Timeline
from simulation.absorption import Food, Meal
from simulation.insulin import Dose
from simulation.units import MINUTES_PER_DAY as DAY

AFTER_MIN = 180
DOSE_SHARE_OF_DAY, MEAL_G_PER_KG = 0.04, 0.5
SEED = 2  # the design was chosen on diaries of seeds 0 and 1
WRONG_CLOCK_MIN = 180


def score_on_peers(typical: Typical, foresee: Foresee) -> Figures:
    multiples, gates, in_use = defaultdict(list), defaultdict(list), []
    for diary in untidy_diaries(days=FIT_DAYS, seed=SEED):
        values, timeline = diary.peer.values, diary.timeline
        settings = Sizes(sensitivity_mg_dl_per_unit=values.CF, carb_ratio_g_per_unit=values.CR)

        def fit_to(log: Timeline, known: Sizes = UNKNOWN_SIZES, of: UntidyDiary = diary) -> Fit:
            kg = of.peer.values.BW
            return fit_person(
                log, end_min=of.end_min, prior=typical.traits, weight_kg=kg, settings=known, foresee=foresee
            )

        fit = fit_to(timeline)
        bodies = {
            "": fit.body,
            ", where offered": fit.body if fit.knows_doses else None,
            ", with settings": fit_to(timeline, settings).body,
            ", with no fit": typical_body(typical.traits, timeline, now_min=diary.end_min, weight_kg=values.BW),
        }
        for words, body in bodies.items():
            for name, multiple in effects_to_truth(diary, body).items() if body else ():
                multiples[name + words].append(multiple)
        gates["Untidy"].append(fit.knows_doses)
        gates["Logged 3 hours off"].append(fit_to(_moved(timeline, WRONG_CLOCK_MIN)).knows_doses)
        gates["No meal logged"].append(fit_to(replace(timeline, meals=())).knows_doses)
        in_use.append(scores_in_use(timeline, typical, foresee, values.BW))

    rows = {name: spread_of(np.array(each)) for name, each in sorted(multiples.items())}
    print_table("SIMULATED UVA/Padova patients: the model's effect at 3 hours, as a multiple of the true one", rows)
    offered = {name: {"dose_can_be_tried": float(np.mean(each))} for name, each in gates.items()}
    print_table("SIMULATED: diaries for which a dose can be tried", offered)
    used = with_ratios(mean_of(in_use))
    errors = {"Untidy": {key: used[key] for key in ("drift", "personal", "error_to_drift", "personal_in_band")}}
    print_table("SIMULATED: mean error in mg/dL over 4 hours, and the share in the band over 24", errors)
    return flat(rows, "simulated") | flat(offered, "simulated") | flat(errors, "simulated")


def effects_to_truth(diary: UntidyDiary, body: Body) -> Figures:
    """From the diary's end: a dose of a 25th of the day's insulin, a meal, and that dose with that meal."""
    peer, now_min = diary.peer, diary.end_min
    units = DOSE_SHARE_OF_DAY * (daily_bolus_units(diary.timeline) + DAY * peer.basal_units_per_min)

    def modelled(carbs_g: float, units: float) -> float:
        plan = Plan((Meal(now_min, (Food(carbs_g),)),), (Dose(now_min, units),))
        outcome = what_if(
            diary.timeline, body, [0.0] * 7, now_min=now_min, hours=AFTER_MIN / 60, plan=plan, unchanged=Plan()
        )
        return float(outcome.planned.mg_dl[-1])

    neither, dosed, fed, both = (
        np.array([modelled(carbs_g, given), peer.course_after(carbs_g=carbs_g, units=given, minutes=AFTER_MIN)[-1]])
        for carbs_g in (0.0, MEAL_G_PER_KG * peer.values.BW)
        for given in (0.0, units)
    )
    effects = {"Dose": dosed - neither, "Dose at a meal": both - fed, "Meal": fed - neither}
    return {name: max(float(model / true), 1e-3) for name, (model, true) in effects.items()}


def _moved(timeline: Timeline, minutes: float) -> Timeline:
    meals = tuple(replace(meal, time_min=meal.time_min + minutes) for meal in timeline.meals)
    return replace(
        timeline, meals=meals, doses=tuple(replace(dose, time_min=dose.time_min + minutes) for dose in timeline.doses)
    )
