"""Uploading a day of readings, beside a plain ModelViewSet with `many=True`: the same server, table and login."""

import asyncio
import time

import numpy as np
from django.utils import timezone

from lifelog.benchmarks._lives import DAYS, Life
from lifelog.benchmarks._phones import Phone, network
from lifelog.benchmarks._servers import WEB, running
from lifelog.diary.models import Reading
from lifelog.diary.record_types import GLUCOSE

ROUTES = ("glucose", "/v1/plain", "/v1/plain-atomic")
FORTNIGHTS, READINGS_A_DAY = 3, 288


def run() -> dict[str, float]:
    with running([[*WEB, "--settings=lifelog.benchmarks._plain_settings"]], has_workers=False) as server:
        own_ms, plain_ms, atomic_ms = asyncio.run(_median_upload_ms(server.url))
    if Reading.objects.count() != len(ROUTES) * FORTNIGHTS * DAYS * READINGS_A_DAY:
        raise RuntimeError("Not every reading was stored")
    return {
        "ingest_day_ms": round(own_ms, 1),
        "ingest_day_plain_drf_ms": round(plain_ms, 1),
        "ingest_speedup": round(plain_ms / own_ms, 1),
        "ingest_day_plain_drf_in_one_transaction_ms": round(atomic_ms, 1),
    }


async def _median_upload_ms(url: str) -> np.ndarray:
    life = Life(0, timezone.now())
    rows = [row for ago in reversed(range(FORTNIGHTS)) for row in life.history(ago)[GLUCOSE]]
    async with network(url) as session:
        phones, spent = [await Phone.register(session, life, fortnights=0) for _ in ROUTES], []
        for first in range(0, len(rows), READINGS_A_DAY):
            for phone, route in zip(phones, ROUTES, strict=True):
                started = time.perf_counter()
                await phone.send("POST", route, json=rows[first : first + READINGS_A_DAY])
                spent.append(time.perf_counter() - started)
    return 1000 * np.median(np.reshape(spent, (-1, len(ROUTES))), axis=0)
