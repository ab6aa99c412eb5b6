"""After a restart thousands of sockets come at once. Those that wait for the database share their queries."""

import asyncio
import logging

from lifelog.diary.duplicates import PER_QUERY
from lifelog.sharing.access_log import access_to_all_record
from lifelog.stream.asking import from_database
from lifelog.stream.logins import Login
from lifelog.stream.standing import Revisions, standing_of

BETWEEN_BATCHES_S = 0.05

logger = logging.getLogger(__name__)


class Newcomers:
    def __init__(self) -> None:
        self._waiting: list[tuple[Login, asyncio.Future[Revisions | None]]] = []
        self._task: asyncio.Task[None] | None = None

    async def open_alerts_of(self, login: Login) -> Revisions | None:
        """None if the login has ended, or it could not be found out. The look at others' data is recorded too."""
        answer: asyncio.Future[Revisions | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((login, answer))
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._see_to_all())
        return await asyncio.shield(answer)

    async def _see_to_all(self) -> None:
        while batch := self._waiting[:PER_QUERY]:
            del self._waiting[:PER_QUERY]
            try:
                open_alerts, following = await from_database(standing_of)([login for login, _ in batch])
                for login, answer in batch:
                    answer.set_result(open_alerts.get(login))
                if following:
                    await from_database(access_to_all_record)(user_ids=following)
            except Exception as error:
                logger.warning("New sockets could not be checked together (%s)", type(error).__name__)
                for _, answer in batch:
                    if not answer.done():
                        answer.set_result(None)
            await asyncio.sleep(BETWEEN_BATCHES_S)
