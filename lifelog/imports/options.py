from dataclasses import dataclass

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Options:
    """What a file may not say for itself. Empty means that it has to."""

    timezone: str
    date_order: str = ""
    unit: str = ""
    encoding: str = ""
