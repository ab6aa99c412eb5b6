"""What all kinds of simulation share: the body that they run on, and the shape of their answer."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter
from typing import Any

import numpy as np

from lifelog.accounts.models import Patient
from lifelog.api.fields import Time
from lifelog.simulations import fits
from lifelog.simulations.models import GlucoseFit
from predictors.glucose_model.band import Margins
from predictors.glucose_model.body import Body
from predictors.glucose_model.fitting import Fit
from predictors.glucose_model.what_if import Compared, typical_body
from predictors.timeline import Timeline, to_minutes
from simulation.arrays import Floats
from simulation.sensor import SENSOR_RANGE_MG_DL

PERSONAL = "A model fitted to this diary. It is an estimate, not a basis for a dose."
POPULATION = "An illustration for a typical person with type {} diabetes, not for this person. Never dose by it."
NOTABLY_UNDER_ANCHOR = 0.75


@dataclass(frozen=True)
class Basis:
    patient: Patient
    row: GlucoseFit
    fit: Fit | None  # None unless it is good
    label: str
    body: Body
    band: list[float]
    margins: Margins

    def answer(self, notes: list[str], *, tries_insulin: bool) -> dict[str, Any]:
        if not self.fit and not self.patient.weight_kg:
            notes = [*notes, f"The profile has no weight, so {self.body.weight_kg:.0f} kg is assumed."]
        return {
            "basis": "personal" if self.fit else "population",
            "label": self.label,
            "notes": [*notes, *(self._insulin_notes() if tries_insulin else ())],
            "fit": fits.fit_report(self.row),
        }

    def _insulin_notes(self) -> Iterator[str]:
        if self.fit and not self.fit.knows_doses:
            yield f"{self.fit.dose_fault} The effect of insulin is little more than a guess."
        if self.fit and (self.fit.share_of_anchor or 1.0) < NOTABLY_UNDER_ANCHOR:
            source = (
                "the therapy settings say"
                if self.row.profile["sensitivity_mg_dl_per_unit"]
                else "is usual for this daily dose"
            )
            yield (
                f"In this diary insulin looks weaker than {source}. Food that is not logged can cause that, "
                "so more insulin may lower glucose well beyond the curve. The range allows for it."
            )


def basis_for(patient: Patient, timeline: Timeline, *, at: datetime, now: datetime) -> Basis:
    """The patient's fit if it is good, or else a typical person with the doses logged in the days up to `at`."""
    row = fits.fit_ensure(patient=patient, now=now)
    fit = fits.fit_of(row)
    if fit and fit.fault is None:
        return Basis(patient, row, fit, PERSONAL, fit.body, fit.band, fit.margins)
    typical, weight_kg, settings = (
        fits.typical_for(patient, timeline),
        fits.weight_of(patient),
        fits.settings_of(patient, at),
    )
    body = typical_body(typical.traits, timeline, now_min=to_minutes(at), weight_kg=weight_kg, settings=settings)
    return Basis(
        patient, row, None, POPULATION.format(fits.typical_type(patient, timeline)), body, typical.band, Margins()
    )


def curves_answer(compared: Compared, start: datetime) -> dict[str, Any]:
    """A moment with no glucose, as in a gap of a past day, has no point."""
    columns = {"lower_mg_dl": compared.lower_mg_dl, "upper_mg_dl": compared.upper_mg_dl}
    for prefix, curves in (("", compared.planned), ("unchanged_", compared.unchanged)):
        columns |= {prefix + name: values for name, values in vars(curves).items()}
    known = np.isfinite(compared.planned.mg_dl)
    rounded = [values[known].round(3 if name.endswith("min") else 1).tolist() for name, values in columns.items()]
    rows = zip(compared.minutes[known].astype(int).tolist(), *rounded, strict=True)
    points = [dict(zip(["minutes", *columns], row, strict=True)) for row in rows]
    extremes = {"lowest": min(points, key=itemgetter("mg_dl")), "highest": max(points, key=itemgetter("mg_dl"))}
    return {
        "starts_at": Time().to_representation(start),
        "points": points,
        **{name: {"minutes": point["minutes"], "mg_dl": point["mg_dl"]} for name, point in extremes.items()},
    }


def range_notes(mg_dl: Floats) -> Iterator[str]:
    if np.nanmin(mg_dl) < SENSOR_RANGE_MG_DL[0] - 0.5 or np.nanmax(mg_dl) > SENSOR_RANGE_MG_DL[1] + 0.5:
        yield "The curve leaves the range that a sensor reads, where the model is untested."
