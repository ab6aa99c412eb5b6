"""The demo's phone: it uses the server only as any client would, over HTTP and the socket."""

import json
import secrets
import subprocess
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import numpy as np
import requests
from django.core.management.base import CommandError
from websockets.sync.client import ClientConnection, connect

from simulation.daily_life import SimulatedDays, simulate_days
from simulation.units import MINUTES_PER_DAY

EMAIL = "simulated@example.com"
VIRTUAL_PATIENT, SEED, DAYS = 8, 2, 6
SKIPPED_MEAL_AFTER_MIN = 3 * MINUTES_PER_DAY + 10 * 60
ENDS_UNDER_MG_DL = 80
SHOWN_READINGS = 4  # only readings under 20 minutes old can raise an alert

say = partial(print, flush=True)


class Phone:
    def __init__(self, url: str) -> None:
        self.url, self.http = url, requests.Session()
        self.http.trust_env = False  # a proxy has no business with loopback

    def post(self, route: str, body: Any) -> Any:
        answer = self.http.post(f"{self.url}/v1/{route}", json=body, timeout=30)
        if not answer.ok:
            raise CommandError(f"POST /v1/{route} answered {answer.status_code}: {answer.text}")
        return answer.json()

    def wait_until_healthy(self, server: subprocess.Popen[bytes]) -> None:
        deadline = time.monotonic() + 120
        while server.poll() is None and time.monotonic() < deadline:
            with suppress(requests.RequestException):
                if self.http.get(f"{self.url}/healthz", timeout=2).ok:
                    return
            time.sleep(0.2)
        raise CommandError("The demo's server did not start.")


def run_demo(url: str, server: subprocess.Popen[bytes], *, keep_going: bool) -> None:
    phone = Phone(url)
    phone.wait_until_healthy(server)
    days = simulate_days(patient=VIRTUAL_PATIENT, days=DAYS, seed=SEED, skip_meal_after_min=SKIPPED_MEAL_AFTER_MIN)
    falling = (days.reading_times_min > SKIPPED_MEAL_AFTER_MIN + 60) & (days.readings_mg_dl < ENDS_UNDER_MG_DL)
    present_min = float(days.reading_times_min[np.flatnonzero(falling)[0]])
    origin = datetime.now(UTC).replace(microsecond=0) - timedelta(minutes=present_min)

    password = secrets.token_urlsafe(12)
    # The zone in which the simulated midnight is midnight, since forecasts use the time of day.
    zone = f"Etc/GMT{(round(origin.hour + origin.minute / 60) + 12) % 24 - 12:+d}"
    profile = {"name": "Simulated patient", "timezone": zone, "diabetes_type": "type_1", "weight_kg": days.weight_kg}
    token = phone.post("auth/register", {"email": EMAIL, "password": password, **profile})["token"]
    phone.http.headers["Authorization"] = f"Bearer {token}"
    sent_until_min = present_min - 5 * SHOWN_READINGS
    counts = {
        route: phone.post(f"patients/me/{route}", rows)["created"]
        for route, rows in _records(days, origin, -1, sent_until_min).items()
    }
    say("\nA simulated patient has logged {glucose} readings, {meals} meals and {insulin} doses.".format(**counts))
    say("They took their lunch dose, and then did not eat. Here are the last 15 minutes, speeded up.\n")

    with connect(url.replace("http", "ws", 1) + "/v1/stream", proxy=None) as socket:
        socket.send(json.dumps({"type": "auth", "token": token}))
        _show_messages(socket, seconds=1)
        while sent_until_min < (days.reading_times_min[-1] if keep_going else present_min):
            for route, rows in _records(days, origin, sent_until_min, sent_until_min + 5).items():
                phone.post(f"patients/me/{route}", rows)
                value = f"{rows[0]['mg_dl']:.0f} mg/dL at {rows[0]['time'][11:16]} UTC" if route == "glucose" else ""
                say(f"phone  -> POST {route:9}{value}")
            sent_until_min += 5
            if sent_until_min == present_min:
                _show_messages(socket, seconds=2)
                say(f"\nTry it at {url}/v1/docs as {EMAIL}, password {password}, or with this token:\n{token}")
                say(
                    "A reading follows every 5 minutes. Ctrl-C stops the demo and deletes its data.\n" * keep_going,
                    end="",
                )
            if keep_going or sent_until_min < present_min:
                next_due = origin + timedelta(minutes=sent_until_min + 5)
                _show_messages(socket, seconds=max((next_due - datetime.now(UTC)).total_seconds(), 1))


def _records(
    days: SimulatedDays, origin: datetime, after_min: float, until_min: float
) -> dict[str, list[dict[str, Any]]]:
    """What the patient logs in this stretch, by route."""
    events: dict[str, list[tuple[float, dict[str, Any]]]] = {
        "basal-rates": [(day * MINUTES_PER_DAY, {"units_per_hour": days.basal_units_per_hour}) for day in range(DAYS)],
        "meals": [(meal.time_min, {"items": [{"carbs_g": meal.carbs_g}]}) for meal in days.meals],
        "insulin": [(dose.time_min, {"units": dose.units, "kind": dose.kind}) for dose in days.doses],
        "glucose": [
            (at, {"mg_dl": mg_dl}) for at, mg_dl in zip(days.reading_times_min, days.readings_mg_dl, strict=True)
        ],
    }
    due = {
        route: [
            {"time": (origin + timedelta(minutes=at)).isoformat(), **row}
            for at, row in rows
            if after_min < at <= until_min
        ]
        for route, rows in events.items()
    }
    return {route: rows for route, rows in due.items() if rows}


def _show_messages(socket: ClientConnection, *, seconds: float) -> None:
    deadline = time.monotonic() + seconds
    with suppress(TimeoutError):
        while True:
            message = json.loads(socket.recv(timeout=max(deadline - time.monotonic(), 0)))
            data = message.get("data")
            if message["type"] == "forecast":
                point = next(point for point in data["points"] if point["minutes"] == 30)
                risk = next(risk["probability"] for risk in data["low_risk"] if risk["within_min"] == 60)
                band = f"{point['lower_mg_dl']:.0f} to {point['upper_mg_dl']:.0f}"
                say(f"socket <- forecast      {point['mg_dl']:.0f} mg/dL in 30 min ({band}); low in 1 h: {risk:.0%}")
            elif message["type"] == "alert":
                say(f"socket <- ALERT         {data['kind']} ({data['state']}): {data['message']}")
