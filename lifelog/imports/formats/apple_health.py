"""Apple Health's export.xml, which can be gigabytes, and so is read as a stream."""

import re
from array import array
from collections import Counter, defaultdict
from datetime import UTC, datetime
from xml.etree.ElementTree import ParseError

from defusedxml.ElementTree import DefusedXMLParser

from lifelog.diary.record_types import WEARABLES
from lifelog.imports import limits
from lifelog.imports.errors import BadValue, UnreadableFile
from lifelog.imports.files.sources import START_BYTES, Source
from lifelog.imports.files.text import UTF_8, first_text, marked_encoding, open_text
from lifelog.imports.findings import CGM, METER, Findings
from lifelog.imports.numbers import number
from lifelog.imports.units import unit_in
from simulation.insulin import LONG_ACTING

ROOT = re.compile(r"<HealthData[\s>]")
QUANTITY = "HKQuantityTypeIdentifier"
KEPT_TYPES = {"BloodGlucose", "InsulinDelivery", "DietaryCarbohydrates", "HeartRate", "StepCount"}
BASAL_REASON = "1"
BY_LOOP = "com.loopkit.InsulinKit.MetadataKeyAutomaticallyIssued"
LONGEST_PLAIN_BOLUS_MIN = 25  # a pump takes 20 minutes over its largest
MINUTES_IN = {"s": 1 / 60, "sec": 1 / 60, "min": 1, "hr": 60}
HOUR_S = 3600

Attributes = dict[str, str]


def recognises(source: Source) -> bool:
    text = first_text(source)
    return text.startswith("<") and bool(ROOT.search(text))


def read(source: Source, into: Findings) -> None:
    with open_text(source, marked_encoding(source.start) or UTF_8) as stream:
        # The inline DTD is left unread: it is not needed, and with it go any entities that it declares.
        text = stream.read(START_BYTES)
        root = ROOT.search(text)
        start = root.start() if root else 0
        export = _Export(into, lines_before=text.count("\n", 0, start))
        text, unfinished_chars = text[start:], 0
        try:
            while text:
                tags_before = export.tags
                export.parser.feed(text)
                unfinished_chars = unfinished_chars + len(text) if export.tags == tags_before else 0
                if unfinished_chars > limits.ITEM_CHARS:
                    raise UnreadableFile(f"one XML tag is over {limits.ITEM_CHARS // limits.MIB} MiB")
                text = stream.read(START_BYTES)
            export.parser.close()
        except ParseError as error:
            line = error.position[0] + export.lines_before
            raise UnreadableFile(f"line {line}: the XML is broken or cut short ({str(error).split(':')[0]})") from None
    export.add_steps()


class _Export:
    """Takes the parser's tags as they come, and keeps none."""

    def __init__(self, into: Findings, lines_before: int) -> None:
        self._into, self.lines_before = into, lines_before
        self.parser = DefusedXMLParser(target=self, forbid_dtd=True)
        self.tags = self._depth = self._line = 0
        self._open: Attributes = {}
        self._steps: dict[str, array[float]] = defaultdict(lambda: array("d"))  # line, end, minutes, steps, ...
        self._steps_by_hour: dict[int, Counter[str]] = defaultdict(Counter)

    def start(self, tag: str, attributes: Attributes) -> None:
        self.tags += 1
        self._depth += 1
        if self._depth > limits.NESTING_DEPTH:
            raise UnreadableFile(f"the XML is nested more than {limits.NESTING_DEPTH} deep")
        if tag in ("Record", "Workout"):
            self._open, self._line = attributes, self.parser.parser.CurrentLineNumber + self.lines_before
        elif tag == "MetadataEntry" and len(self._open) < 100:
            self._open.setdefault(attributes.get("key", ""), attributes.get("value", ""))

    def end(self, tag: str) -> None:
        self._depth -= 1
        if tag in ("Record", "Workout"):
            with self._into.row(self._line):
                (self._record if tag == "Record" else self._workout)(defaultdict(str, self._open))

    def _record(self, record: Attributes) -> None:
        into, kind, value = self._into, record["type"].removeprefix(QUANTITY), record["value"]
        if kind not in KEPT_TYPES:
            return
        start = self._time(record["startDate"])
        if kind == "BloodGlucose":
            is_meter = record["HKWasUserEntered"] == "1" or record["HKBloodGlucoseMealTime"]
            into.glucose(start, value, unit_in(record["unit"]), METER if is_meter else CGM)
        elif kind == "HeartRate":
            into.add(WEARABLES, start, {"heart_rate": number(value)})
        elif kind == "DietaryCarbohydrates":
            if record["unit"] != "g":
                raise BadValue("carbohydrate that is not in grams", record["unit"])
            into.meal(start, value, record["HKFoodType"])
        else:
            end = self._time(record["endDate"])
            minutes = (end - start).total_seconds() / 60
            if kind == "StepCount":
                self._hold_steps(record["sourceName"], end, minutes, round(number(value) or 0))
            elif record["HKInsulinDeliveryReason"] != BASAL_REASON:
                is_extended = minutes > LONGEST_PLAIN_BOLUS_MIN
                into.dose(start, value, duration_min=minutes if is_extended else None, automatic=record[BY_LOOP] == "1")
            elif minutes > 0:  # a pump's basal comes as what it delivered over a stretch
                into.basal_rate(start, round((number(value) or 0) / minutes * 60, 3), minutes)
            else:
                into.dose(start, value, kind=LONG_ACTING)

    def _workout(self, workout: Attributes) -> None:
        minutes = (number(workout["duration"]) or 0) * MINUTES_IN.get(workout["durationUnit"], 1)
        words = re.findall("[A-Z][a-z]+", workout["workoutActivityType"].removeprefix("HKWorkoutActivityType"))
        self._into.exercise(self._time(workout["startDate"]), minutes, " ".join(words).capitalize())

    def _time(self, text: str) -> datetime:
        time = self._into.dates.read(text.replace(" +", "+").replace(" -", "-"))
        if time.tzinfo is None:
            raise BadValue("an Apple Health time with no offset", text)
        return time

    def _hold_steps(self, device: str, end: datetime, minutes: float, steps: int) -> None:
        self._steps[device].extend([self._into.later(), end.timestamp(), minutes, steps])
        self._steps_by_hour[int(end.timestamp() // HOUR_S)][device] += steps

    def add_steps(self) -> None:
        """A phone and a watch both count the same walk. In each hour, the one that counted most is kept."""
        for device, values in self._steps.items():
            for place in range(0, len(values), 4):
                line, end_s, minutes, steps = values[place : place + 4]
                with self._into.row(int(line)):
                    if self._steps_by_hour[int(end_s // HOUR_S)].most_common(1)[0][0] == device:
                        fields = {"steps": int(steps), "duration_min": round(max(minutes, 1 / 60), 3)}
                        self._into.add(WEARABLES, datetime.fromtimestamp(end_s, UTC), fields)
                    else:
                        self._into.skip("steps that another device also counted")
