from collections.abc import Callable, Iterator

from lifelog.operations.doctor import machine, reaching, site
from lifelog.operations.doctor.findings import Finding, Verdict
from lifelog.operations.logs import describe

Check = Callable[[], Iterator[Finding]]

# In the order in which to mend them.
CHECKS: dict[str, Check] = {
    "Database": machine.database,
    "Redis": machine.redis,
    "Server": site.server,
    "Workers": machine.workers,
    "Model": machine.model,
    "HTTPS": site.https,
    "Contact": reaching.contact,
    "Mail": reaching.mail,
    "Devices": reaching.devices,
    "Clock": machine.clock,
    "Disk": machine.disk,
    "Heartbeat": reaching.heartbeat,
    "Backup": machine.backup,
}
NEED_THE_DATABASE = ("Workers", "Devices", "Backup")


def examine() -> Iterator[tuple[str, Finding]]:
    """Every check's findings, by its name. One that breaks does not stop the rest."""
    database_works = True
    for name, check in CHECKS.items():
        if name in NEED_THE_DATABASE and not database_works:
            yield name, Finding(Verdict.UNKNOWN, "Not checked.", "Mend the database first.")
            continue
        try:
            findings = list(check())
        except Exception as error:
            found = f"The check itself failed ({describe(error)})."
            findings = [Finding(Verdict.FAULT, found, "See to the settings that it depends on, and run this again.")]
        if name == "Database":
            database_works = findings[0].verdict is Verdict.OK
        yield from ((name, finding) for finding in findings)
