"""`evaluate controller`: the 13 test scenarios on the 17 virtual patients, beside the baselines."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ml_training.control.blind import BlindPumps
from ml_training.control.cvga import plot_cvga, zone_letters
from ml_training.control.policy import BLIND_NAMES, NAME, SHIPS_IN, learned, load_policy
from ml_training.control.pump import PATIENTS
from ml_training.control.scenarios import KINDS, LONG_RUN_DAYS, long_ward, scenario_ward
from ml_training.error_grids import zone_shares
from ml_training.report import Figures, flat, print_table
from predictors.model_files import folder_with
from simulation.arrays import Floats
from simulation.closed_loop import Controller, Ward, run_ward
from simulation.controllers import basal_bolus, blind_pid, pid
from simulation.sensor import SENSOR_STEP_MIN
from simulation.units import MINUTES_PER_DAY

PPO, NO_SUSPEND = "PPO", "PPO, no suspend"
RUN_IN_DAYS, STEPS_A_DAY = 3, MINUTES_PER_DAY // SENSOR_STEP_MIN


def evaluate(data_dir: Path | None, model_dir: Path | None, plots_dir: Path | None) -> Figures:
    """`data_dir` is never read: the lab sees no real person."""
    policy = load_policy(folder_with(NAME, model_dir, SHIPS_IN))
    controllers: dict[str, Callable[[Ward], Controller]] = {
        PPO: partial(learned, policy=policy),
        NO_SUSPEND: partial(learned, policy=policy, suspend=False),
        "PID": pid,
        "Basal-bolus": basal_bolus,
    }
    days, long_runs = (
        {name: run_ward(ward := make_ward(), make(ward)) for name, make in controllers.items()}
        for make_ward in (scenario_ward, long_ward)
    )
    by_patient = days[PPO].reshape(len(days[PPO]), -1, len(KINDS))
    ranges = {name: _ranges(mg_dl) for name, mg_dl in days.items()}
    zones = {name: zone_shares(zone_letters(mg_dl)) for name, mg_dl in days.items()}
    kinds = {kind: _ranges(by_patient[:, :, np.array(KINDS) == kind]) for kind in dict.fromkeys(KINDS)}
    patients = [_ranges(by_patient[:, patient]) for patient in range(by_patient.shape[1])]
    kinds["Worst patient"] = min(patients, key=lambda shares: shares["time_in_range"])
    lasting = {name: _ranges(mg_dl) for name, mg_dl in long_runs.items()}

    print_table(
        f"SIMULATED: share of time by true blood glucose, {len(KINDS)} days for each of {len(patients)}", ranges
    )
    print("PPO sees the last hour of readings, running means of glucose and insulin, and which patient it treats.")
    print("PPO and PID are not told of meals, and stop insulin under 70 mg/dL. Basal-bolus is told each meal exactly.")
    print_table("PPO by scenario", kinds)
    print_table(f"{LONG_RUN_DAYS} days on end of random meals", lasting)
    print_table("Share of days in each CVGA zone", zones)
    if plots_dir:
        plot_cvga(
            {name: mg_dl for name, mg_dl in days.items() if name != NO_SUSPEND}, plots_dir / "controller-cvga.png"
        )
    else:
        print("Add --plots DIR for the CVGA plot.")
    told = flat({"": ranges[PPO]}) | flat(ranges) | flat(kinds) | flat(lasting, "long run") | flat(zones, "cvga")
    return told | _on_strangers(model_dir)


def _on_strangers(model_dir: Path | None) -> Figures:
    """The blind controllers trained on drawn patients, so each of the 17 is new to them."""
    policies = [load_policy(folder_with(name, model_dir, SHIPS_IN), name) for name in BLIND_NAMES]
    blind: dict[str, Callable[[Ward], Controller]] = {
        f"Blind PPO {place}": partial(learned, policy=policy, pump_type=BlindPumps)
        for place, policy in enumerate(policies)
    }
    controllers = blind | {"Blind PID": blind_pid, "PID": pid, "Basal-bolus": basal_bolus}
    figures: Figures = {}
    for setting, words, make_ward, days in (
        ("first day", "the test days, as the first day with each", scenario_ward, 1),
        ("fourth day", f"the test days, after {RUN_IN_DAYS} days with each", partial(scenario_ward, RUN_IN_DAYS), 1),
        ("long run", f"{LONG_RUN_DAYS} days on end", long_ward, LONG_RUN_DAYS),
    ):
        runs = {
            name: run_ward(ward := make_ward(), make(ward))[-days * STEPS_A_DAY :] for name, make in controllers.items()
        }
        rows = {name: _ranges(mg_dl) | _worst_patient(mg_dl) for name, mg_dl in runs.items()}
        rows = {"Blind PPO": {key: float(np.mean([rows[name][key] for name in blind])) for key in rows["PID"]}} | rows
        print_table(f"SIMULATED patients that the blind controllers never met: {words}", rows)
        figures |= flat(rows, f"unseen {setting}")
    print("The first row is the mean of the seeds. PID and basal-bolus are told each patient's true needs.")
    return figures


def _worst_patient(mg_dl: Floats) -> Figures:
    each = [_ranges(beds) for beds in np.split(mg_dl, PATIENTS, axis=1)]
    return {
        "least_in_range": min(shares["time_in_range"] for shares in each),
        "most_below_70": max(shares["time_below_70"] for shares in each),
    }


def _ranges(mg_dl: Floats) -> Figures:
    within = {
        "time_below_54": mg_dl < 54,
        "time_below_70": mg_dl < 70,
        "time_in_range": (mg_dl >= 70) & (mg_dl <= 180),
        "time_above_180": mg_dl > 180,
        "time_above_250": mg_dl > 250,
    }
    return {name: float(np.mean(chosen)) for name, chosen in within.items()}
