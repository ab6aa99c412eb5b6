"""`evaluate forecast`: the served model, the papers' models and the simple rules, on the same people."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ml_training.datasets import DataError, read_people
from ml_training.error_grids import clarke_zones, parkes_zones, zone_shares
from ml_training.forecast.plots import Pairs, plot_evaluation
from ml_training.forecast.risk_scoring import calibration_figures, night_figures, said_and_seen
from ml_training.forecast.sanity import sanity_figures
from ml_training.forecast.scoring import Case, error_figures
from ml_training.forecast.served import alert_rows, band_figures, cases_of, courses, error_rows, replays_of
from ml_training.report import Figures, flat, print_table
from ml_training.rivals.evaluation import class_tables, rival_forecasts
from ml_training.splits import is_held_out, is_validation
from predictors.forecaster import Forecaster
from predictors.horizons import REPORTED_RISKS_MIN
from predictors.model_files import folder_with
from predictors.replay import Replayed

SLOW_SENSOR_MIN = 10


def evaluate(data_dir: Path, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    people = read_people(data_dir)
    cases = cases_of(filter(is_validation, people))
    if not cases:
        raise DataError(f"{data_dir} holds none of the validation people that ml_training/splits.py names")
    forecaster = Forecaster.load(folder_with("forecast", model_dir))
    replays = replays_of(cases, forecaster)
    forecasts = [replay.forecasts for replay in replays]
    figures: Figures = {"people": len(cases)}

    def show(prefix: str, title: str, rows: dict[str, Figures]) -> dict[str, Figures]:
        print_table(title, rows)
        figures.update(flat(rows, prefix))
        return rows

    others = rival_forecasts(cases, model_dir) | {
        "Lifelog, not adapted": courses(replays_of(cases, forecaster, adapt=False)),
        "Lifelog, without logs": courses(replays_of(cases, forecaster, logs=False)),
    }
    rows = error_rows(cases, replays) | {name: error_figures(cases, each) for name, each in others.items()}
    errors = {"Validation people": show("", f"Error in mg/dL, on {len(cases)} validation people", rows)}
    alerts = show("", "Predicted-low alerts", alert_rows(cases, replays))
    bands = show("", "Outcomes inside the 90% band", band_figures(cases, replays))
    risks = {minutes: said_and_seen(cases, forecasts, minutes) for minutes in REPORTED_RISKS_MIN}
    show("low", "Chance of a low", {f"within {m}": calibration_figures(*each) for m, each in risks.items()})
    show("night", "A low in the night, from 22:30", night_figures(cases, forecasts))
    sanity = sanity_figures(cases, replays, forecaster)
    show("", "With a dose or a meal added, mg/dL", {name: {"": value} for name, value in sanity.items()})

    slow = [place for place, case in enumerate(cases) if case.step_min > SLOW_SENSOR_MIN]
    groups = {"15-minute sensors": ([cases[place] for place in slow], [replays[place] for place in slow])}
    type_2 = cases_of(person for person in people if person.diabetes_type == 2 and is_held_out(person))
    groups["Type 2"] = type_2, replays_of(type_2, forecaster)
    for name, group in groups.items():
        if group[0]:
            errors[name] = show(name, f"{name}: error, on {len(group[0])} people", error_rows(*group))
            show(name, f"{name}: alerts", alert_rows(*group))
            show(name, f"{name}: band", band_figures(*group))

    pairs = {1: _pairs(cases, replays, 1)} | ({2: _pairs(*groups["Type 2"], 1)} if type_2 else {})
    grids = {"30 min": (1, _pairs(cases, replays, 0)), "60 min": (1, pairs[1])}
    grids |= {"type 2, 60 min": (2, pairs[2])} if type_2 else {}
    rows = {f"Clarke, {name}": zone_shares(clarke_zones(*each)) for name, (_, each) in grids.items()}
    rows |= {f"Parkes, {name}": zone_shares(parkes_zones(*each, kind)) for name, (kind, each) in grids.items()}
    show("", "Error grids", rows)
    if plots_dir:
        plot_evaluation(plots_dir / "forecast.png", errors=errors, alerts=alerts, risk=risks[60], pairs=pairs)

    for prefix, title, rows in class_tables(cases, forecasts, model_dir):
        show(prefix, title, rows)
    headline = errors["Validation people"]["Lifelog"] | alerts["Lifelog"] | bands["All readings"]
    return flat({"": headline}) | figures


def _pairs(cases: Sequence[Case], replays: Sequence[Replayed], horizon: int) -> Pairs:
    true = np.concatenate([case.truth_mg_dl[:, horizon] for case in cases])
    predicted = np.concatenate([course[:, horizon] for course in courses(replays)])
    return true[~np.isnan(true)], predicted[~np.isnan(true)]
