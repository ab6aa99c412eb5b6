"""Celery's schedule, on a clock that cannot be set back."""

import logging
import time
from typing import Any

from celery import beat

from lifelog.server.pulses import pulse
from lifelog.shares import shares_now

LONGEST_SLEEP_S = 1.0

logger = logging.getLogger(__name__)


class ThreadScheduler(beat.Scheduler):
    def setup_schedule(self) -> None:
        self._sent_at: dict[str, float] = {}

    def tick(self, *_: Any, **__: Any) -> float:
        """Queue what is due. Returns the seconds until the next look."""
        now, waits_s = time.monotonic(), [LONGEST_SLEEP_S]
        for name, entry in self.app.conf.beat_schedule.items():
            if now >= self._sent_at.setdefault(name, now) + entry["schedule"]:
                self._sent_at[name] = now
                try:
                    for args in map(tuple, shares_now()) if entry["in_shares"] else [entry["args"]]:
                        self.app.send_task(entry["task"], args, ignore_result=True, **entry["options"])
                except Exception as error:
                    logger.debug("Could not queue %s (%s)", name, type(error).__name__)
            waits_s.append(self._sent_at[name] + entry["schedule"] - now)
        return min(waits_s)


class Scheduler(ThreadScheduler):
    """For a process of its own."""

    def tick(self, *_: Any, **__: Any) -> float:
        pulse()
        return super().tick()
