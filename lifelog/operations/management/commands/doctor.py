import shutil
import textwrap
from typing import Any

from django.core.management.base import BaseCommand, CommandError

from lifelog.database.limits import limit_this_thread
from lifelog.operations.doctor.examination import examine
from lifelog.operations.doctor.findings import Verdict

DATABASE_WITHIN_S = 10
MARGIN = 16


class Command(BaseCommand):
    help = "Check what stands between this server and an alarm on a phone. Run it with the server's own variables."
    requires_system_checks = []

    def handle(self, *args: Any, **options: Any) -> None:
        limit_this_thread(DATABASE_WITHIN_S)
        faulty = []
        for name, (verdict, found, mend) in examine():
            self._say(f"{verdict.value:<5}{name}", found)
            if mend:
                self._say("", f"To mend: {mend}")
            if verdict is Verdict.FAULT and name not in faulty:
                faulty.append(name)
        if faulty:
            raise CommandError(f"An alarm may not reach a phone. See to: {', '.join(faulty)}.")
        self.stdout.write("\nNothing was found that stops an alarm. Only a test alert that you hear proves it.")

    def _say(self, heading: str, text: str) -> None:
        width = max(shutil.get_terminal_size((120, 0)).columns, 60)
        lines = textwrap.wrap(text, width - MARGIN, break_long_words=False, break_on_hyphens=False)
        self.stdout.write(heading.ljust(MARGIN) + f"\n{' ' * MARGIN}".join(lines))
        self.stdout.flush()
