"""Importing one and ten years of five-minute readings, beside the database's own time to take the same rows."""

import io
import math
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from django.db import connection
from django.utils import timezone

from lifelog.accounts.models import Patient
from lifelog.diary.models import Reading
from lifelog.diary.record_types import GLUCOSE
from lifelog.diary.services import records_store

ZONE = ZoneInfo("Europe/Berlin")
READINGS_A_YEAR = 365 * 288
HEADER = "Index,Timestamp (YYYY-MM-DDThh:mm:ss),Event Type,Glucose Value (mg/dL),Transmitter Time (Long Integer)\n"
LIVE_EVERY_S = 0.5


def run() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        year, decade = (_clarity_file(Path(folder), years) for years in (1, 10))
        first, second = (Patient.objects.create(timezone=ZONE.key) for _ in range(2))
        idle_ms = max(_live_upload_ms(second, number) for number in range(10))
        year_s, year_cpu_s, year_mb = _import(year, first)
        again_s, _, _ = _import(year, first)
        _expect(first, READINGS_A_YEAR)

        stop, live_ms = threading.Event(), list[float]()

        def upload_live() -> None:
            while not stop.wait(LIVE_EVERY_S):
                live_ms.append(_live_upload_ms(second, 10 + len(live_ms)))
            connection.close()

        (uploader := threading.Thread(target=upload_live)).start()
        try:
            decade_s, decade_cpu_s, decade_mb = _import(decade, second)
        finally:
            stop.set()
            uploader.join()
        _expect(second, 10 * READINGS_A_YEAR)
    figures = {
        "import_year_s": year_s,
        "import_year_cpu_s": year_cpu_s,
        "import_year_peak_mb": year_mb,
        "import_year_again_s": again_s,
        "import_year_baseline_copy_s": _copy_s(),
        "import_ten_years_s": decade_s,
        "import_ten_years_peak_mb": decade_mb,
        "import_ten_years_to_one_ratio": decade_s / year_s,
        "import_ten_years_to_one_cpu_ratio": decade_cpu_s / year_cpu_s,
        "import_slowest_live_upload_ms": max(live_ms),
        "import_slowest_live_upload_baseline_ms": idle_ms,
    }
    return {name: round(value, 2) for name, value in figures.items()}


def _readings(years: int) -> Iterator[tuple[datetime, int]]:
    start = timezone.now() - timedelta(days=365 * years + 2)
    for number in range(years * READINGS_A_YEAR):
        yield start + timedelta(minutes=5 * number), round(150 + 80 * math.sin(number / 17) + number % 7)


def _clarity_file(folder: Path, years: int) -> Path:
    with (path := folder / f"{years}.csv").open("w") as file:
        file.write(HEADER)
        for number, (moment, mg_dl) in enumerate(_readings(years)):
            file.write(f"{number},{moment.astimezone(ZONE):%Y-%m-%dT%H:%M:%S},EGV,{mg_dl},{300 * number}\n")
    return path


def _import(file: Path, patient: Patient) -> tuple[float, float, float]:
    """The whole command, start-up included: seconds, seconds of CPU, and peak megabytes."""
    command = [sys.executable, "-P", "-m", "lifelog", "import", str(file), "--patient", str(patient.pk)]
    started = time.perf_counter()
    cpu_before, peak_mb = sum(os.times()[2:4]), 0.0
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as child:
        while child.poll() is None:
            peak_mb = max(peak_mb, _peak_mb(child.pid))
            time.sleep(0.05)
    if child.returncode:
        raise RuntimeError("The import failed")
    return time.perf_counter() - started, sum(os.times()[2:4]) - cpu_before, peak_mb


def _peak_mb(pid: int) -> float:
    """From Linux's /proc. A child's own rusage would start at this process's size."""
    found = re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0.0


def _expect(patient: Patient, count: int) -> None:
    if (stored := Reading.objects.filter(patient=patient, kind="cgm").count()) != count:
        raise RuntimeError(f"{stored} readings were stored, not {count}")


def _live_upload_ms(patient: Patient, number: int) -> float:
    row = {"time": timezone.now() - timedelta(seconds=number), "mg_dl": 100, "kind": "fingerstick"}
    started = time.perf_counter()
    records_store(patient=patient, record_type=GLUCOSE, rows=[row])
    return 1000 * (time.perf_counter() - started)


def _copy_s() -> float:
    """PostgreSQL's COPY of a year into the same table: no reading, no checks and no search for duplicates."""
    patient = Patient.objects.create(timezone=ZONE.key)
    lines = (f"{patient.pk}\t{n:032x}\t{at}\tcopy\t1\t{mg_dl}\tcgm\n" for n, (at, mg_dl) in enumerate(_readings(1)))
    text, columns = io.StringIO("".join(lines)), "patient_id, public_id, time, source, revision, mg_dl, kind"
    started = time.perf_counter()
    with connection.cursor() as cursor:
        cursor.copy_expert(f"COPY {Reading._meta.db_table} ({columns}) FROM STDIN", text)
    return time.perf_counter() - started
