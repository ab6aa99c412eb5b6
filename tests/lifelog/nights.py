"""A patient's night on a clock that the test moves, with the real model or a script in its place."""

from datetime import UTC, datetime, timedelta

from django.utils import timezone

from lifelog.alerts.deadlines import alerts_review_due
from lifelog.assessment import forecasting
from lifelog.delivery.models import Delivery
from lifelog.delivery.senders import deliveries_send_here
from lifelog.forecasts.predicting import Prediction, predict_together
from tests.lifelog.clients import register, share

START = datetime(2025, 1, 15, 3, tzinfo=UTC)


class Night:
    def __init__(self, api, monkeypatch):
        self.api, self.now, self.patient = api, START, "/v1/patients/me"
        self.warning, self.asked, self.is_scripted = None, None, True
        self.take_over(monkeypatch)

    def take_over(self, monkeypatch):
        monkeypatch.setattr(timezone, "now", lambda: self.now)
        monkeypatch.setattr(forecasting, "predict_together", self.predict_together)

    def predict_together(self, questions, *, now):
        if not self.is_scripted:
            return predict_together(questions, now=now)
        self.asked = {"sensitivity": questions[-1].warn_for.sensitivity, "low_mg_dl": questions[-1].warn_for.low_mg_dl}
        content = {"points": [], "low_risk": []}
        return [
            self.warning and each.reading and Prediction(each.reading.time, content, self.warning) for each in questions
        ]

    def set(self, **changes):
        answer = self.api.patch(f"{self.patient}/alert-settings", changes)
        assert answer.status_code == 200, answer.json()

    def read(self, *values, step_min=5, unit="mg_dl", late_min=0, **fields):
        """Readings `step_min` apart. The clock ends `step_min` after the last."""
        for value in values:
            body = {"time": self.ago(late_min), unit: value, **fields}
            assert self.api.post(f"{self.patient}/glucose", body).status_code == 201
            self.wait(step_min, inclusive=False)

    def ago(self, minutes):
        return (self.now - timedelta(minutes=minutes)).isoformat()

    def wait(self, minutes, inclusive=True):
        """Run the schedule each minute."""
        for minute in range(minutes):
            self.now += timedelta(minutes=1)
            if inclusive or minute < minutes - 1:
                alerts_review_due(now=self.now)
                deliveries_send_here()

    def newest(self, user=None):
        route = f"/v1/patients/{self.api.patient_id}" if user and self.patient.endswith("/me") else self.patient
        return (user or self.api).results(f"{route}/alerts?state=open")[0], route

    def snooze(self, minutes=None, user=None):
        alert, route = self.newest(user)
        answer = (user or self.api).post(f"{route}/alerts/{alert['id']}/acknowledge", {"snooze_min": minutes})
        assert answer.status_code == 200
        return answer.json()

    def alerts(self):
        found = sorted(self.api.results(f"{self.patient}/alerts"), key=lambda alert: alert["raised_at"])
        return [(alert["kind"], alert["ended_by"] or "open") for alert in found]

    def alarms(self, user=None):
        """The minute and the kind of each alarm that was sent to the user's device."""
        sent = Delivery.objects.filter(user_id=(user or self.api).user_id, progress="sent", alert__isnull=False)
        sent = sent.order_by("created_at")
        return [((each.created_at - START) // timedelta(minutes=1), each.alert.kind) for each in sent]


def guest(night, role, patient="me", name=None):
    user = register(f"{name or role}@example.com")
    share(night.api, user, role, patient)
    user.post("/v1/devices", {"channel": "email"})
    return user


def steady(night, mg_dl=120):
    night.api.post("glucose", [{"time": night.ago(ago), "mg_dl": mg_dl} for ago in range(5, 125, 5)])


def log(night, units=None, carbs_g=None):
    if units:
        assert night.api.post("insulin", {"time": night.ago(0), "units": units, "kind": "bolus"}).status_code == 201
    if carbs_g:
        night.now += timedelta(seconds=10)
        assert night.api.post("meals", {"time": night.ago(0), "items": [{"carbs_g": carbs_g}]}).status_code == 201
        night.now -= timedelta(seconds=10)
