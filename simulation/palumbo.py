"""Palumbo's delay-differential model of glucose and insulin (Karim 2020, 2.4.2).

Injected insulin does not depend on glucose, so it is filtered once, exactly. Glucose is then stepped for any
number of people, starting points and parameter sets at once. docs/how-it-works/glucose-model.md has the equations.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from simulation.arrays import Floats, Indices
from simulation.basal_profiles import SmallDoses
from simulation.feedback import fed_back
from simulation.units import MG_DL_PER_MMOL_L

STEP_MIN = 5
PMOL_PER_UNIT = 6000.0  # by effect, so for detemir too
INSULIN_LOSS_PER_MIN = 0.025  # Kxi
INSULIN_VOLUME_L_PER_KG = 0.25  # VI
SECRETION_DELAY_MIN = 24.0  # tau_g
HALF_SECRETION_MG_DL = 9 * MG_DL_PER_MMOL_L  # G*
SECRETION_STEEPNESS = 3.205  # gamma
REFERENCE_MG_DL = 140.0  # where insulin does the same, whether or not its effect saturates
FLOOR_MG_DL = 1.0

Values = Floats | float


@dataclass(frozen=True)
class Parameters:
    """Each may be an array; they broadcast against each other and against one step of the inputs."""

    sensitivity: Values  # Kxgi, a minute for each pmol/L
    production: Values  # Tgh / VG, mg/dL a minute
    rise_per_g: Values  # 1 / (VG BW), mg/dL for each gram absorbed
    secretion_pmol_l: Values  # TiGmax / (VI Kxi): where the body's own insulin settles at a very high glucose
    uptake_per_min: Values = 0.0  # needs no insulin; Palumbo has none
    half_saturation_mg_dl: Values = math.inf  # of the uptake that insulin drives; in Palumbo it never saturates


@dataclass(frozen=True)
class Inputs:
    """Means over each step. The first axis is time."""

    absorbed_g_per_min: Floats
    insulin_pmol_l: Floats  # injected or pumped
    exercise_uptake_per_min: Floats

    def __add__(self, other: "Inputs") -> "Inputs":
        return Inputs(*(own + more for own, more in zip(vars(self).values(), vars(other).values(), strict=True)))

    def at(self, steps: Indices | slice | int) -> "Inputs":
        return Inputs(*(values[steps] for values in vars(self).values()))


def secretion_share(mg_dl: Values) -> Values:
    power = (mg_dl / HALF_SECRETION_MG_DL) ** SECRETION_STEEPNESS
    return power / (1 + power)


def saturation(mg_dl: Values, half_saturation_mg_dl: Values) -> Values:
    """Michaelis and Menten's law, as a factor on Palumbo's uptake, which grows in step with glucose."""
    return (1 + REFERENCE_MG_DL / half_saturation_mg_dl) / (1 + mg_dl / half_saturation_mg_dl)


def after_step(parameters: Parameters, inputs: Inputs, mg_dl: Floats, secreted_pmol_l: Values | None = None) -> Floats:
    """Glucose one step later. Unless it is given, the body's own insulin follows glucose at once."""
    if secreted_pmol_l is None:
        secreted_pmol_l = parameters.secretion_pmol_l * secretion_share(mg_dl)
    driven = parameters.sensitivity * (inputs.insulin_pmol_l + secreted_pmol_l)
    loss = driven * saturation(mg_dl, parameters.half_saturation_mg_dl)
    loss = loss + parameters.uptake_per_min + inputs.exercise_uptake_per_min + 1e-12
    level = (parameters.production + parameters.rise_per_g * inputs.absorbed_g_per_min) / loss
    return mg_dl - np.expm1(-loss * STEP_MIN) * (level - mg_dl)


def glucose_course(
    parameters: Parameters,
    inputs: Inputs,
    start_mg_dl: ArrayLike,
    *,
    delayed: bool,
    unexplained_mg_dl: Floats | None = None,
) -> Floats:
    """Glucose at the start and after each step, with `unexplained_mg_dl` added in each. Before, it was steady.

    With `delayed`, secretion follows glucose late, as in Palumbo, and can overshoot. Without, it follows at once;
    glucose is then the only state, so more insulin can never raise it, nor more food lower it, at any later time.
    """
    start, steps = np.asarray(start_mg_dl, dtype=float), len(inputs.insulin_pmol_l)
    shape = np.broadcast_shapes(start.shape, inputs.insulin_pmol_l.shape[1:], *map(np.shape, vars(parameters).values()))
    course = np.empty((steps + 1, *shape))
    course[0] = start
    own, secreted = parameters.secretion_pmol_l * secretion_share(course[0]), None
    kept = math.exp(-INSULIN_LOSS_PER_MIN * STEP_MIN)
    for step, unexplained in enumerate(np.zeros(steps) if unexplained_mg_dl is None else unexplained_mg_dl):
        if delayed:
            before = own
            own = kept * own + (1 - kept) * parameters.secretion_pmol_l * secretion_share(_earlier(course, step))
            secreted = (before + own) / 2
        explained = after_step(parameters, inputs.at(step), course[step], secreted)
        course[step + 1] = np.maximum(explained + unexplained, FLOOR_MG_DL)
    return course


def _earlier(course: Floats, step: int) -> Floats:
    """Glucose one delay before the middle of this step."""
    whole, part = divmod(max(step + 0.5 - SECRETION_DELAY_MIN / STEP_MIN, 0.0), 1)
    return course[int(whole)] * (1 - part) + course[int(whole) + 1] * part if part else course[int(whole)]


def entering_blood(series: Iterable[SmallDoses], *, start_min: float, minutes: int) -> Floats:
    """Units that leave the skin in each minute. Doses before `start_min` are left out."""
    injected: dict[float, Floats] = defaultdict(lambda: np.zeros(minutes + 1))
    for doses in series:
        at = doses.time_min - start_min
        whole, part = np.divmod(at[(at >= 0) & (at < minutes)], 1)
        np.add.at(injected[doses.tmax_min], whole.astype(int), doses.units_each * (1 - part))
        np.add.at(injected[doses.tmax_min], whole.astype(int) + 1, doses.units_each * part)
    return sum((through_skin(units[:-1], tmax) for tmax, units in injected.items()), np.zeros(minutes))


def through_skin(units: Floats, tmax_min: float) -> Floats:
    """Two equal pools in a row, which lose nothing."""
    return lagged(lagged(np.append(0.0, units[:-1]), tmax_min), tmax_min)


def plasma_insulin(units_per_min: Floats, weight_kg: float) -> Floats:
    return lagged(steady_insulin(units_per_min, weight_kg), 1 / INSULIN_LOSS_PER_MIN)


def steady_insulin(units_per_min: ArrayLike, weight_kg: float) -> Floats:
    """The plasma level in pmol/L at which this supply settles."""
    return np.asarray(units_per_min) * PMOL_PER_UNIT / (weight_kg * INSULIN_VOLUME_L_PER_KG * INSULIN_LOSS_PER_MIN)


def lagged(each_minute: Floats, time_constant_min: float) -> Floats:
    kept = math.exp(-1 / time_constant_min)
    return fed_back((1 - kept) * each_minute.T, kept).T


def lagged_by_step(each_step: Floats, time_constant_min: float) -> Floats:
    """The same lag on means over steps, along the first axis. It is exact for an inflow that is level in each."""
    kept = math.exp(-STEP_MIN / time_constant_min)
    held = (1 - kept) * time_constant_min / STEP_MIN
    inflow = (1 - held) * each_step
    inflow[1:] += (held - kept) * each_step[:-1]
    return fed_back(inflow, kept)
