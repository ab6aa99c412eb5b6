"""The figure to plan by: how many patients a server carries from a cold start, when they behave as people do.

Each patient is really there and sends at their own pace. Nothing is warmed up, and sockets connect meanwhile.
"""

import asyncio
import sys
import time
from contextlib import suppress
from datetime import timedelta

import aiohttp
import numpy as np
from django.utils import timezone

from lifelog.accounts.models import Membership, Role, User
from lifelog.benchmarks._clinic import fill_clinic, logins_create
from lifelog.benchmarks._lives import Life
from lifelog.benchmarks._phones import BETWEEN_READINGS, Phone, network, p95_ms
from lifelog.benchmarks._pushes import PushService, browsers_create
from lifelog.benchmarks._servers import running, separate
from lifelog.benchmarks._vendors import Vendors
from lifelog.benchmarks.load import MOST_P95_MS
from lifelog.connections.models import Service
from lifelog.connections.services import connection_create
from lifelog.delivery.models import ALERT, Delivery, Progress

SIZES = (2_000, 4_000, 5_000, 6_000, 7_000, 8_000)
RUN_S, SOCKETS_RETURN_OVER_S = 60, 30
# One patient in so many...
SENDS_EACH_MINUTE, HAS_A_SOCKET, IS_CONNECTED, HAS_A_FOLLOWER = 5, 4, 10, 2
LOW_ONE_READING_IN = 150  # beside the alerts that the simulated lives raise themselves


def run() -> dict[str, float]:
    members, figures = fill_clinic(SIZES[-1]), {"mix_patients_sustained": 0.0}
    users = User.objects.in_bulk([f"patient{number}@example.com" for number in range(SIZES[-1])], field_name="email")
    patients = [users[f"patient{number}@example.com"] for number in range(SIZES[-1])]
    with Vendors() as vendors, PushService() as pushes:
        followers = _followers_and_devices(patients, pushes.url)
        addresses = {
            "LIFELOG_DEXCOM_URL": vendors.url,
            "LIFELOG_CONNECTIONS_OFF": "",
            "LIFELOG_EXTRA_PUSH_SERVICES": pushes.url,
        }
        last_sent = {number: life.end for number, (_, life) in enumerate(members)}
        for before, size in zip((0, *SIZES), SIZES, strict=False):
            for number in filter(_is_connected, range(before, size)):
                _connect(vendors, patients[number], members[number][1])
            began = timezone.now()
            with running(separate(), has_workers=True, **addresses) as server:
                delays, failed = asyncio.run(
                    _live(server.url, members[:size], followers[: size // HAS_A_FOLLOWER], last_sent)
                )
                alarms = Delivery.objects.filter(created_at__gt=began, payload__type=ALERT)
                late = alarms.filter(
                    progress=Progress.PENDING, created_at__lt=timezone.now() - timedelta(seconds=5)
                ).count()
                pushed = alarms.filter(progress=Progress.SENT).count()
            print(
                f"{size:,} patients: p95 {p95_ms(delays):g} ms, {failed} failed, {pushed} pushes, {late} late",
                file=sys.stderr,
            )
            if failed or late or not np.isfinite(delays).all() or p95_ms(delays) >= MOST_P95_MS:
                break
            figures = {"mix_patients_sustained": size, "mix_p95_ms": p95_ms(delays), "mix_pushes": pushed}
    return figures


def _is_connected(number: int) -> bool:
    return number % IS_CONNECTED == 1


def _followers_and_devices(patients: list[User], push_url: str) -> list[str]:
    """Everyone has a browser that takes pushes. Returns the followers' tokens."""
    followed = patients[::HAS_A_FOLLOWER]
    logins = logins_create(len(followed), "follower")
    pairs = zip(logins, followed, strict=True)
    Membership.objects.bulk_create(
        [Membership(user=user, patient_id=of.own_patient_id, role=Role.FOLLOWER) for (user, _), of in pairs]
    )
    browsers_create([*patients, *(user for user, _ in logins)], push_url)
    return [token for _, token in logins]


def _connect(vendors: Vendors, user: User, life: Life) -> None:
    assert user.own_patient
    account, first = vendors.account(user.email, "a password"), life.end + timedelta(seconds=60 + user.pk.int % 300)
    times = (first + timedelta(minutes=minutes) for minutes in range(0, 60, 5))
    for taken_at in (each.replace(microsecond=0) for each in times):
        account.wearers[0].readings.append((taken_at, life.reading(taken_at)["mg_dl"]))
        account.wearers[0].withheld_until[taken_at] = taken_at.timestamp() + 10
    connection_create(
        patient=user.own_patient, service=Service.DEXCOM, region="us", username=user.email, secret=account.password
    )


async def _live(
    url: str, members: list[tuple[str, Life]], followers: list[str], last_sent: dict
) -> tuple[np.ndarray, int]:
    """The delays from upload to forecast on the sockets that are open, and how many uploads or sockets failed."""
    rng, began, delays, listeners = np.random.default_rng(len(members)), time.perf_counter(), [], set()

    async def listen(phone: Phone) -> None:
        await asyncio.sleep(rng.uniform(0, SOCKETS_RETURN_OVER_S))
        await phone.listen()
        listeners.add(phone)

    async def upload(number: int, phone: Phone, at_s: float) -> None:
        await asyncio.sleep(began + at_s - time.perf_counter())
        last_sent[number] = taken_at = max(timezone.now(), last_sent[number] + BETWEEN_READINGS)
        if rng.integers(LOW_ONE_READING_IN) == 0:
            await phone.send("POST", "glucose", json={"time": taken_at.isoformat(), "mg_dl": 52})
        elif phone in listeners:
            delays.append(await phone.forecast_delay_s(taken_at, since=began + at_s))
        else:
            await phone.send("POST", "glucose", json=phone.life.reading(taken_at))

    async with network(url) as session:
        phones = [Phone(session, token, life) for token, life in members]
        listening = {
            *phones[::HAS_A_SOCKET],
            *(Phone(session, token, members[0][1]) for token in followers[::HAS_A_SOCKET]),
        }
        jobs = [listen(phone) for phone in listening]
        for number, phone in enumerate(phones):
            every_s = 60 if number % SENDS_EACH_MINUTE == 0 else 300
            moments = () if _is_connected(number) else np.arange(rng.uniform(0, every_s), RUN_S, every_s)
            jobs += [upload(number, phone, at_s) for at_s in moments]
        outcomes = await asyncio.gather(*jobs, return_exceptions=True)
    for outcome in outcomes:
        with suppress(aiohttp.ClientError, aiohttp.WSMessageTypeError, TimeoutError):
            if outcome:
                raise outcome
    return np.array(delays or [np.inf]), sum(map(bool, outcomes))
