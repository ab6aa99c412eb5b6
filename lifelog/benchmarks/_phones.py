"""Phones that upload over HTTP and listen on a socket, all on one event loop."""

import asyncio
import json
import secrets
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from datetime import datetime, timedelta
from itertools import cycle
from typing import Any

import aiohttp
import numpy as np
from django.utils import timezone

from lifelog.benchmarks._lives import Life
from lifelog.server.web import allow_many_sockets

LOST_AFTER_S = 15.0
BETWEEN_READINGS = timedelta(seconds=31)  # any closer, and two would count as one


@asynccontextmanager
async def network(url: str) -> AsyncIterator[aiohttp.ClientSession]:
    allow_many_sockets()
    # The server ends an idle connection after 5 seconds; one that is reused just then would fail.
    async with aiohttp.ClientSession(url, connector=aiohttp.TCPConnector(limit=0, keepalive_timeout=3)) as session:
        yield session


class Phone:
    def __init__(self, session: aiohttp.ClientSession, token: str, life: Life) -> None:
        self.session, self.token, self.life, self.last_reading_at = session, token, life, life.end
        self._awaited: dict[tuple[str, object], asyncio.Future[float]] = {}

    @classmethod
    async def register(cls, session: aiohttp.ClientSession, life: Life, fortnights: int = 1) -> "Phone":
        account = {"email": f"{secrets.token_hex(8)}@example.com", "password": secrets.token_hex(), "timezone": "UTC"}
        async with session.post("/v1/auth/register", json=account, raise_for_status=True) as answer:
            phone = cls(session, (await answer.json())["token"], life)
        for ago in reversed(range(fortnights)):
            for record_type, rows in life.history(ago).items():
                await phone.send("POST", record_type.route, json=rows)
        return phone

    async def send(self, method: str, route: str, **body: Any) -> Any:
        route = route if route.startswith("/") else f"/v1/patients/me/{route}"
        headers = {"Authorization": f"Bearer {self.token}"}
        async with self.session.request(method, route, headers=headers, raise_for_status=True, **body) as answer:
            return json.loads(await answer.read() or "null")

    async def listen(self) -> None:
        self.socket = await self.session.ws_connect("/v1/stream", compress=15)
        await self.socket.send_json({"type": "auth", "token": self.token})
        if await self.socket.receive_json() != {"type": "ready"}:
            raise RuntimeError("A socket was refused")
        self._listener = asyncio.create_task(self._hear())

    def expect(self, kind: str, mark: object) -> "asyncio.Future[float]":
        """When it comes: a forecast that is based on a time, or an alert of a kind and state."""
        self._awaited[kind, mark] = asyncio.get_running_loop().create_future()
        return self._awaited[kind, mark]

    async def forecast_delay_s(self, reading_at: datetime, *, since: float) -> float:
        """Upload a reading, and wait for its forecast. Infinite if that never comes."""
        self.last_reading_at = max(reading_at, self.last_reading_at + BETWEEN_READINGS)
        arrival = self.expect("forecast", self.last_reading_at)
        with suppress(TimeoutError, aiohttp.ClientError):
            async with asyncio.timeout(LOST_AFTER_S):
                await self.send("POST", "glucose", json=self.life.reading(self.last_reading_at))
                return await arrival - since
        return np.inf

    async def _hear(self) -> None:
        async for frame in self.socket:
            message = json.loads(frame.data)
            kind, data = message["type"], message["data"]
            mark = (
                datetime.fromisoformat(data["based_on"])
                if kind == "forecast"
                else (data.get("kind"), data.get("state"))
            )
            if (awaited := self._awaited.pop((kind, mark), None)) and not awaited.done():
                awaited.set_result(time.perf_counter())


class Crowd:
    """Phones that take turns to upload, at the pace of a larger or smaller number of patients."""

    def __init__(self, session: aiohttp.ClientSession, members: Sequence[tuple[str, Life]]) -> None:
        self.phones = [Phone(session, token, life) for token, life in members]
        self._turns, self._rng = cycle(self.phones), np.random.default_rng(0)

    async def listen(self) -> None:
        for first in range(0, len(self.phones), 20):
            await asyncio.gather(*(phone.listen() for phone in self.phones[first : first + 20]))

    async def warm_up(self) -> None:
        """A server that has just started is still loading libraries and opening connections."""
        await self.forecast_delays_s(patients=2_500, seconds=10)

    async def forecast_delays_s(self, *, patients: int, seconds: float) -> np.ndarray:
        """Uploads come at random moments, whether or not the server keeps up, and are timed from those moments."""
        moments = time.perf_counter() + np.sort(self._rng.uniform(0, seconds, round(patients * seconds / 300)))
        uploads = []
        for moment in moments.tolist():
            await asyncio.sleep(moment - time.perf_counter())
            uploads.append(asyncio.create_task(next(self._turns).forecast_delay_s(timezone.now(), since=moment)))
        return np.array(await asyncio.gather(*uploads))


def p95_ms(delays_s: Sequence[float] | np.ndarray) -> float:
    return round(1000 * min(float(np.quantile(delays_s, 0.95, method="higher")), LOST_AFTER_S), 1)
