"""Injections as Palumbo's model takes them: a long-acting dose becomes a series of small ones (Karim 2020, 4.3)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from simulation import insulin
from simulation.arrays import Floats
from simulation.insulin import ActionCurve, Dose
from simulation.units import MINUTES_PER_DAY

SINGLE_DOSE = 0  # the older method: one dose that takes half the acting time to peak
DOSES_IN_PROFILE = {1: 6, 2: 20, 3: 40, 4: 150}
PROFILES = (SINGLE_DOSE, *DOSES_IN_PROFILE)


@dataclass(frozen=True)
class SlowInsulin:
    half_acting_min: float  # Karim's Teff
    tmax_min: tuple[float, float, float, float]  # of one small dose, in profiles 1 to 4
    tapers: bool = False

    def after_min(self, count: int) -> Floats:
        """When each small dose is given: evenly over the acting time, as in Karim (2020), unless it tapers.

        An insulin that acts for well over a day would, given evenly and daily, be twice as strong where two days'
        doses overlap. So one day's rises as the day before's falls, and together they are level.
        """
        acting_min, shares = 2 * self.half_acting_min, np.arange(count) / count
        if not self.tapers:
            return acting_min * shares
        ages = np.arange(acting_min + 1)
        given = np.cumsum(np.minimum(np.minimum(ages, acting_min - ages), acting_min - MINUTES_PER_DAY))
        return np.interp(shares + 0.5 / count, given / given[-1], ages)


def _by_rule(half_acting_min: float) -> SlowInsulin:
    """The rule that Table 5 follows, give or take its rounding, in all but one cell."""
    first, second, third, fourth = (half_acting_min / count for count in DOSES_IN_PROFILE.values())
    return SlowInsulin(half_acting_min, (first, second, third, fourth), tapers=True)


SLOW_INSULINS = {
    insulin.GLARGINE: SlowInsulin(750, (100, 37, 19, 5)),
    insulin.DETEMIR: SlowInsulin(420, (70, 21, 10, 3)),
    insulin.NPH: SlowInsulin(390, (65, 20, 10, 3)),  # Humulin N, which also stands for NPH in a premix
    insulin.GLARGINE_U300: _by_rule(960),
    insulin.DEGLUDEC: _by_rule(1260),
    insulin.WEEKLY: _by_rule(4 * MINUTES_PER_DAY),
}
SHORTER_NPH = SlowInsulin(300, (50, 15, 7, 2))
SHORTER_NPH_BRANDS = re.compile(r"insulatard|protaphan|insuman", re.IGNORECASE)
MEALTIME_TMAX_MIN = {insulin.RAPID: 55.0, insulin.ULTRA_RAPID: 40.0, insulin.INHALED: 12.0, insulin.REGULAR: 90.0}


@dataclass(frozen=True)
class SmallDoses:
    time_min: Floats
    units_each: float
    tmax_min: float


def slow_units(dose: Dose) -> float:
    """The long-acting part: all of it, none, or a premix's share."""
    return dose.units * sum(share for share, curve in dose.product.parts if curve in SLOW_INSULINS)


def slow_part(dose: Dose) -> Dose:
    """A long-acting dose as it is, and a premix without its mealtime share."""
    if len(dose.product.parts) == 1:
        return dose
    slow = dose.product.parts[-1][1]
    name = next(key for key, product in insulin.PRODUCTS.items() if product.parts == ((1.0, slow),))
    return Dose(dose.time_min, slow_units(dose), insulin.LONG_ACTING, name)


def small_doses(dose: Dose, profile: int) -> Iterator[SmallDoses]:
    """One series for each part of the product. Together they hold exactly the dose."""
    if profile not in PROFILES:
        raise ValueError(f"profile must be one of {PROFILES}, not {profile}")
    for share, curve in dose.product.parts:
        units, at_once = share * dose.units, np.array([dose.time_min])
        if curve in MEALTIME_TMAX_MIN:
            yield SmallDoses(at_once, units, MEALTIME_TMAX_MIN[curve])
            continue
        slow = _slow_insulin(curve, dose.product_name)
        if profile == SINGLE_DOSE:
            yield SmallDoses(at_once, units, slow.half_acting_min)
        else:
            count = DOSES_IN_PROFILE[profile]
            yield SmallDoses(dose.time_min + slow.after_min(count), units / count, slow.tmax_min[profile - 1])


def _slow_insulin(curve: ActionCurve, product_name: str) -> SlowInsulin:
    return SHORTER_NPH if curve == insulin.NPH and SHORTER_NPH_BRANDS.search(product_name) else SLOW_INSULINS[curve]
