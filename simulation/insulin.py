"""Insulin products and the course of their glucose-lowering effect."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from simulation.arrays import Floats

HOUR = 60.0
BOLUS = "bolus"
LONG_ACTING = "long_acting"


@dataclass(frozen=True)
class ActionCurve:
    """The exponential action curve, after a delay. The peak must come before half the duration."""

    peak_min: float
    duration_min: float
    delay_min: float = 0.0

    @property
    def end_min(self) -> float:
        return self.delay_min + self.duration_min

    def activity(self, age_min: ArrayLike) -> Floats:
        """The share of the dose that acts each minute."""
        t = self._since_onset(age_min)
        return t * (1 - t / self.duration_min) * np.exp(-t / self._tau) / self._area(self.duration_min)

    def on_board(self, age_min: ArrayLike) -> Floats:
        """The share of the dose that has yet to act."""
        return 1 - self._area(self._since_onset(age_min)) / self._area(self.duration_min)

    @property
    def _tau(self) -> float:
        peak_share = self.peak_min / self.duration_min
        return self.peak_min * (1 - peak_share) / (1 - 2 * peak_share)

    def _since_onset(self, age_min: ArrayLike) -> Floats:
        return np.clip(np.asarray(age_min, dtype=float) - self.delay_min, 0.0, self.duration_min)

    def _area(self, t: Floats | float) -> Floats:
        """The integral of s (1 - s / duration) exp(-s / tau) from 0 to t."""
        x = t / self._tau
        first_moment = 1 - np.exp(-x) * (1 + x)
        second_moment = 2 - np.exp(-x) * (2 + 2 * x + x * x)
        return self._tau**2 * (first_moment - self._tau / self.duration_min * second_moment)


RAPID = ActionCurve(75, 6 * HOUR, delay_min=10)
ULTRA_RAPID = ActionCurve(55, 6 * HOUR, delay_min=10)
INHALED = ActionCurve(29, 5 * HOUR, delay_min=10)
REGULAR = ActionCurve(150, 7.5 * HOUR, delay_min=30)
NPH = ActionCurve(5 * HOUR, 17 * HOUR, delay_min=60)
DETEMIR = ActionCurve(7 * HOUR, 21 * HOUR, delay_min=60)
GLARGINE = ActionCurve(10 * HOUR, 25 * HOUR, delay_min=60)
GLARGINE_U300 = ActionCurve(12 * HOUR, 32 * HOUR, delay_min=120)
DEGLUDEC = ActionCurve(14 * HOUR, 41 * HOUR, delay_min=60)

MEALTIME_CURVES = (RAPID, ULTRA_RAPID, INHALED, REGULAR)


@dataclass(frozen=True)
class Product:
    """A product is one curve or, for a premix, two, each with its share of the dose."""

    parts: tuple[tuple[float, ActionCurve], ...]
    other_names: tuple[str, ...] = ()

    def activity(self, age_min: ArrayLike) -> Floats:
        return np.sum([share * curve.activity(age_min) for share, curve in self.parts], axis=0)

    def on_board(self, age_min: ArrayLike) -> Floats:
        return np.sum([share * curve.on_board(age_min) for share, curve in self.parts], axis=0)


def _plain(curve: ActionCurve, names: str) -> Product:
    return Product(((1.0, curve),), tuple(names.split(", ")))


def _premix(share: float, fast: ActionCurve, slow: ActionCurve, names: str) -> Product:
    return Product(((share, fast), (1 - share, slow)), tuple(names.split(", ")))


PRODUCTS = {
    "rapid": _plain(RAPID, "aspart, lispro, glulisine, NovoRapid, NovoLog, Humalog, Admelog, Apidra, Trurapi"),
    "ultra_rapid": _plain(ULTRA_RAPID, "faster aspart, Fiasp, Lyumjev"),
    "inhaled": _plain(INHALED, "Afrezza"),
    "regular": _plain(REGULAR, "Actrapid, Humulin R, Humulin S, Novolin R, Gansulin R, Insuman Rapid"),
    "nph": _plain(NPH, "isophane, Insulatard, Protaphane, Humulin N, Humulin I, Novolin N, Insuman Basal"),
    "detemir": _plain(DETEMIR, "Levemir"),
    "glargine": _plain(GLARGINE, "glargine U100, Lantus, Basaglar, Abasaglar, Semglee"),
    "glargine_u300": _plain(GLARGINE_U300, "Toujeo"),
    "degludec": _plain(DEGLUDEC, "Tresiba"),
    "rapid_mix_25": _premix(0.25, RAPID, NPH, "Humalog Mix 25, Humalog Mix 75/25"),
    "rapid_mix_30": _premix(0.3, RAPID, NPH, "NovoMix 30, NovoLog Mix 70/30, aspart 70/30"),
    "rapid_mix_50": _premix(0.5, RAPID, NPH, "NovoMix 50, Humalog Mix 50, Humalog Mix 50/50, aspart 50/50"),
    "regular_mix_30": _premix(
        0.3, REGULAR, NPH, "Mixtard 30, Humulin M3, Humulin 70/30, Novolin 70/30, Novolin 30R, SciLin M30"
    ),
    "regular_mix_40": _premix(0.4, REGULAR, NPH, "Mixtard 40, Gansulin 40R"),
    "regular_mix_50": _premix(0.5, REGULAR, NPH, "Mixtard 50, Novolin 50R"),
    "degludec_mix_30": _premix(0.3, RAPID, DEGLUDEC, "Ryzodeg"),
}
DEFAULT_PRODUCTS = {BOLUS: "rapid", LONG_ACTING: "glargine"}


def _bare(name: str) -> str:
    return re.sub(r"insulin|[\W_]", "", name.casefold())


_KEYS_BY_NAME = {_bare(name): key for key, product in PRODUCTS.items() for name in (key, *product.other_names)}


@lru_cache(maxsize=1024)
def product_key(name: str) -> str | None:
    """The key in PRODUCTS for a generic or brand name in any case and spacing, or None."""
    return _KEYS_BY_NAME.get(_bare(name))


@dataclass(frozen=True)
class Dose:
    """An injection or a pump bolus. A product that is not known acts as is usual for the kind."""

    time_min: float
    units: float
    kind: str = BOLUS
    product_name: str = ""

    def __post_init__(self) -> None:
        if not 0 <= self.units < math.inf:
            raise ValueError(f"units must be a finite number, zero or more, not {self.units}")
        if self.kind not in DEFAULT_PRODUCTS:
            raise ValueError(f"kind must be {BOLUS} or {LONG_ACTING}, not {self.kind!r}")

    @property
    def product(self) -> Product:
        return PRODUCTS[product_key(self.product_name) or DEFAULT_PRODUCTS[self.kind]]
