"""Virtual patients in a batch beside a loop of SciPy integrations; then a what-if and a fit. All in CPU time."""

import os
import subprocess
import time
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from django.utils import timezone
from scipy.integrate import solve_ivp

from lifelog.accounts.models import Patient
from lifelog.assessment.services import diary_assess
from lifelog.diary.record_types import BASAL_RATES, GLUCOSE, INSULIN, MEALS
from lifelog.diary.services import records_store
from lifelog.simulations.fits import fit_make
from lifelog.simulations.models import Simulation, SimulationStatus
from lifelog.simulations.services import simulation_run
from predictors.timeline import to_minutes
from simulation import virtual_patient
from simulation.arrays import Floats
from simulation.closed_loop import START_MG_DL, Ward
from simulation.controllers import basal_bolus
from simulation.daily_life import simulate_days
from simulation.meal_generator import random_meals
from simulation.sensor import SENSOR_STEP_MIN
from simulation.units import MINUTES_PER_DAY as DAY
from simulation.virtual_patient import VIRTUAL_PATIENTS, Cohort

BEDS, SCIPY_BEDS, DAYS, REPEATS = 1700, 17, 14, 20

# simglucose pins an old gym, so it runs in a Python of its own: one adult for a day, with a meal and its bolus.
SIMGLUCOSE_DAY = """
import time
from simglucose.patient.t1dpatient import Action, T1DPatient
patient, started = T1DPatient.withName("adult#001"), time.process_time()
for minute in range(1440):
    patient.step(Action(CHO=60 * (minute == 420), insulin=0.02 + 6 * (minute == 420)))
print(time.process_time() - started)
"""


def run() -> dict[str, float]:
    figures = _virtual_patients()
    if python := os.environ.get("SIMGLUCOSE_PYTHON"):
        day_s = float(subprocess.check_output([python, "-I", "-W", "ignore", "-c", SIMGLUCOSE_DAY]).split()[-1])
        figures["simglucose_patient_days_per_s"] = round(1 / day_s, 2)
        figures["patient_days_ratio_to_simglucose"] = round(figures["patient_days_per_s"] * day_s)
    return figures | _one_patient()


def _virtual_patients() -> dict[str, float]:
    rng, patients = np.random.default_rng(0), [bed % len(VIRTUAL_PATIENTS.weight_kg) for bed in range(BEDS)]
    meals = [random_meals(weight_kg=kg, days=1, rng=rng) for kg in VIRTUAL_PATIENTS.weight_kg[patients]]
    started = time.process_time()
    ward = Ward(patients, meals, days=1, rng=rng)
    controller, rates, blood = basal_bolus(ward), [], []
    while not ward.finished:
        rates.append(controller())
        ward.infuse(rates[-1])
        blood.append(ward.state.blood_mg_dl)
    batch = BEDS / (time.process_time() - started)

    grams = ward.carbs_g.reshape(-1, SENSOR_STEP_MIN, BEDS).mean(axis=1)
    inputs = np.stack([np.array(rates) / 60, grams], axis=-1)
    started = time.process_time()
    exact = [_by_scipy(VIRTUAL_PATIENTS.select([patients[bed]]), inputs[:, bed]) for bed in range(SCIPY_BEDS)]
    loop = SCIPY_BEDS / (time.process_time() - started)
    return {
        "patient_days_per_s": round(batch),
        "solve_ivp_patient_days_per_s": round(loop, 1),
        "patient_days_ratio_to_solve_ivp": round(batch / loop),
        "difference_from_solve_ivp_mg_dl": round(np.abs(np.array(blood).T[:SCIPY_BEDS] - exact).mean(), 2),
    }


def _by_scipy(body: Cohort, inputs: Floats) -> list[float]:
    """One integration for each reading, since a controller may change the pump at any of them."""
    _, gezi, egp, clearance, sensitivity, tau1, tau2, p2, volume = (float(each[0]) for each in vars(body).values())

    def slopes(_: float, state: Floats, units: float, grams: float) -> list[float]:
        skin, plasma, effect, stomach, intestine, blood, tissue = state.tolist()
        emptied, absorbed = (each / virtual_patient.MEAL_TIME_CONSTANT_MIN for each in (stomach, intestine))
        return [
            (virtual_patient.MICRO_UNITS_PER_UNIT * units / clearance - skin) / tau1,
            (skin - plasma) / tau2,
            p2 * (sensitivity * plasma - effect),
            grams - emptied,
            emptied - absorbed,
            egp + virtual_patient.MG_PER_G * absorbed / volume - (gezi + effect) * blood,
            (blood - tissue) / virtual_patient.SENSOR_LAG_MIN,
        ]

    *at_rest, _effort, _uptake = vars(virtual_patient.steady_state(body, START_MG_DL)).values()
    state, blood = np.concatenate(at_rest), []
    for given in inputs.tolist():
        state = solve_ivp(slopes, (0, SENSOR_STEP_MIN), state, args=given, first_step=SENSOR_STEP_MIN).y[:, -1]
        blood.append(state[-2])
    return blood


def _one_patient() -> dict[str, float]:
    """Both as the worker runs them, with their reads and writes of the database."""
    now, life = timezone.now(), simulate_days(patient=8, days=DAYS, seed=0)
    patient, start = Patient.objects.create(timezone="UTC", weight_kg=life.weight_kg), now - timedelta(days=DAYS)
    readings = zip(life.reading_times_min, life.readings_mg_dl, strict=True)
    for record_type, events in (
        (GLUCOSE, [(at, {"mg_dl": mg_dl}) for at, mg_dl in readings]),
        (MEALS, [(meal.time_min, {"items": [{"carbs_g": meal.carbs_g}]}) for meal in life.meals]),
        (INSULIN, [(dose.time_min, {"units": dose.units, "kind": dose.kind}) for dose in life.doses]),
        (BASAL_RATES, [(DAY * day, {"units_per_hour": life.basal_units_per_hour}) for day in range(DAYS)]),
    ):
        rows = [dict(row, time=start + timedelta(minutes=at)) for at, row in events]
        records_store(patient=patient, record_type=record_type, rows=rows)

    diary_assess(patient_id=patient.pk, now=now)  # which also loads the network, as a worker does once
    started = time.process_time()
    if not fit_make(patient=patient, now=now).content:
        raise RuntimeError("No fit was made")
    fit_s = time.process_time() - started

    times = [to_minutes(now) + 60 * hour for hour in (1, 6, 12)]
    dose = {"units": 4, "kind": "bolus", "product": "", "replaces_usual": False}
    planned = {
        "meals": [{"time": at, "items": [{"carbs_g": 60, "fat_g": 15, "sugars_g": 10}]} for at in times],
        "insulin": [{"time": at, **dose} for at in times],
        "exercise": [{"time": times[1], "duration_min": 45, "intensity": ""}],
    }
    meal_min = to_minutes(start) + life.meals[-5].time_min
    smaller = {"logged_at": meal_min, "time": None, "carbs_g": 30}
    lantus = {"name": "", "injections": [{"at": "22:00", "units": 12, "product": "Lantus"}], "basal": None}
    pump = {"name": "", "injections": [], "basal": [{"from": "00:00", "value": 0.4}, {"from": "04:00", "value": 0.6}]}
    plans = {
        "what_if_24_hours_ms": {"hours": 24, "planned": planned, "unchanged": planned | {"exercise": []}},
        "replay_24_hours_ms": {
            "kind": "replay",
            "start": meal_min - 720,
            "end": meal_min + 720,
            "meals": [smaller],
            "insulin": [],
        },
        "comparison_7_days_ms": {"kind": "comparison", "days": 7, "profiles": [lantus, pump]},
    }
    return {name: _run_ms(patient, plan, now) for name, plan in plans.items()} | {"fit_14_days_s": round(fit_s, 2)}


def _run_ms(patient: Patient, plan: dict[str, Any], now: datetime) -> float:
    spent = []
    for _ in range(REPEATS):
        job = Simulation.objects.create(patient=patient, plan=plan, created_at=now, touched_at=now)
        started = time.process_time()
        simulation_run(simulation_id=job.pk, now=now)
        spent.append(time.process_time() - started)
    if Simulation.objects.exclude(status=SimulationStatus.DONE).exists():
        raise RuntimeError("A what-if failed")
    return round(1000 * float(np.median(spent)), 1)
