"""What someone who watched the night knows at each moment. The oracle judges by it, and neither uses the engine."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from math import inf

from tests.predictors.alerts.nights import METER, Edit, Reading, Refusal, Upload
from tests.predictors.alerts.record import Answer

LOWS, HIGHS = ("low", "urgent_low"), ("high", "urgent_high")
# The table in docs/using/alerts.md, in minutes: repeats every, usual snooze, longest snooze.
TIMES = {
    "urgent_low": (5, 15, 30),
    "low": (10, 30, 60),
    "predicted_low": (20, 30, 60),
    "urgent_high": (30, 60, 180),
    "high": (120, 120, 480),
    "no_data": (60, 30, 720),
}


def times_of(alert):
    return TIMES["urgent_low" if alert.kind == "no_data" and alert.urgent else alert.kind]


def is_about_a_low(alert):
    return alert.kind in LOWS or (alert.kind == "no_data" and alert.urgent)


@dataclass
class Snoozed:
    person: str
    alert: tuple
    at: float
    until: float
    seen: dict  # each source's newest reading
    may_be_over: bool = False
    is_over: bool = False


class Witness:
    def __init__(self, night):
        self.night, self.now, self.moment = night, -inf, None
        self.readings, self.arrived, self.forecasts, self.refused = {}, {}, {}, {}
        self.streaming, self.edited, self.sent = set(), -inf, {}
        self.set_back_by = 0  # its own time never runs backwards
        self.open, self.was_open, self.first, self.opened = {}, {}, {}, {}
        self.heard, self.snoozes, self.showed = {}, [], {}
        self.limits = [self.shown(limit) for limit in night.limits]

    def shown(self, mg_dl):
        return round(mg_dl / 18.016, 1) if self.night.unit == "mmol/L" else round(mg_dl)

    def level(self, reading):
        value, (urgent_low, low, high, urgent_high) = self.shown(reading.mg_dl), self.limits
        if value < low:
            return "urgent_low" if value < urgent_low else "low"
        return "urgent_high" if value > urgent_high else "high" if value > high else None

    def see(self, moment):
        self.set_back_by = max(self.set_back_by, self.now - moment.now)
        self.now, self.moment = moment.now + self.set_back_by, moment
        self.was_open, self.open = self.open, {alert.number: alert for alert in moment.open}
        self._take(moment.happening)
        self.newest = {name: readings[-1] for name, readings in self.readings.items() if readings}
        self.own = {name: each for name, each in self.newest.items() if not self.is_carried_on(name, each)}
        self.lows = {name: each for name, each in self.own.items() if self._is_standing_low(name, each)}
        self.new = [alert for alert in moment.open if alert.number not in self.was_open]
        for alert in self.new:
            self.first.setdefault(alert.number, alert)
            self.opened[alert.number], self.showed[alert.number] = self.now, {}
        has_no_data = any(alert.urgent for alert in self.of_kind("no_data"))
        for alert in self.of_kind(*LOWS):
            for name in list(self.showed[alert.number]) if has_no_data else ():
                if name in self.refused or self.age(self.showed[alert.number][name]) >= 15:
                    del self.showed[alert.number][name]  # its low is the no_data's now
            self.showed[alert.number] |= {
                name: each
                for name, each in self.lows.items()
                if self.arrived[name] == self.now and name not in self.refused
            }

    def note_sounds(self):
        self.heard |= dict.fromkeys(self.moment.sounds, self.now)

    def of_kind(self, *kinds):
        return [alert for alert in self.open.values() if alert.kind in kinds]

    def age(self, reading):
        return self.now - reading.time

    def since(self, name, time):
        readings = self.readings.get(name, [])
        return readings[bisect_right(readings, (time, inf)) :]

    def is_carried_on(self, name, reading):
        """Another uploader sent the same reading, and more since: it is the same sensor, and speaks for this one."""
        return name != METER and any(
            copy.time < readings[-1].time and abs(copy.mg_dl - reading.mg_dl) <= 5
            for other, readings in self.readings.items()
            if other not in (name, METER)
            for copy in readings[
                bisect_left(readings, (reading.time - 0.4,)) : bisect_left(readings, (reading.time + 0.4,))
            ]
        )

    def meter_denies(self, reading, kinds=LOWS):
        """A fingerstick since the reading, or in the five minutes before it that a sensor lags by, says otherwise."""
        return any(self.level(each) not in kinds for each in self.since(METER, reading.time - 5.01))

    def last_heard(self, person, wanted):
        found = [at for (number, who), at in self.heard.items() if who == person and wanted(self.first[number], number)]
        return (
            self.now
            if any(who == person and wanted(self.open[n], n) for n, who in self.moment.sounds)
            else max(found, default=-inf)
        )

    def _is_standing_low(self, name, reading):
        if self.level(reading) not in LOWS or self.age(reading) >= 60:
            return False
        if name != METER:
            return not self.meter_denies(reading) and not self._was_answered_as_lost(name)
        return self.age(reading) < 15 or all(each.time <= reading.time for each in self.newest.values())

    def _was_answered_as_lost(self, name):
        """Beside a live sensor, the loss of a low one need only be answered."""
        others = [other for other in self.newest if other not in (name, METER)]
        is_covered = any(self.arrived[other] > self.newest[name].time for other in others)
        return is_covered and any(
            each.alert.kind == "no_data" and (each.at >= self.arrived[name] or name in self.refused)
            for each in self.snoozes
        )

    def _keep(self, source, readings):
        sent = self.sent[source] = sorted([*self.sent.get(source, ()), *readings], key=lambda each: each.time)
        self.readings[source] = sent if source == METER else _without_rivals(sent, self.level)

    def _take(self, happening):
        match happening:
            case Upload(source, readings, forecast):
                before = self.readings.get(source, [])[-1:]
                if (latest := max(readings).time + self.set_back_by) >= self.now and source in self.sent:
                    # A fast clock has been set right.
                    self.sent[source] = [each for each in self.sent[source] if each.time <= latest]
                self._keep(source, [each._replace(time=each.time + self.set_back_by) for each in readings])
                if (known := self.readings[source])[-1:] != before:
                    was_live = self.now - self.arrived.get(source, -inf) < 45 and self.age(known[-1]) < 45
                    if was_live and source != METER:
                        self.streaming.add(source)
                    self.arrived[source], self.forecasts[source] = self.now, forecast
                    if self.age(known[-1]) >= 0:
                        self.refused.pop(source, None)
            case Refusal(source, reading):
                self.refused[source] = Reading(self.now, reading.mg_dl)
            case Edit(source, time, mg_dl):
                self.sent[source] = [each for each in self.sent[source] if each.time != time]
                self._keep(source, [Reading(time, mg_dl)] * (mg_dl is not None))
                self.edited = self.now
            case Answer(person, number, minutes):
                alert = self.was_open[number]
                _, usual, longest = times_of(alert)
                self.snoozes = [each for each in self.snoozes if (each.person, each.alert.kind) != (person, alert.kind)]
                until = self.now + min(minutes or usual, longest)
                self.snoozes.append(Snoozed(person, alert, self.now, until, dict(self.newest)))


def _without_rivals(readings, level):
    """Two sensors may share a name. The worse of two readings seconds apart stands, and so does a low against a
    reading that follows it too soon, and too far above, to be from the same sensor."""
    kept = []
    for each in readings:
        minutes, rise = (each.time - kept[-1].time, each.mg_dl - kept[-1].mg_dl) if kept else (inf, 0)
        if minutes < 0.5:
            lower, upper = sorted((kept[-1], each), key=lambda reading: (reading.mg_dl, not reading.flag))
            is_high = level(upper) in HIGHS and level(lower) not in LOWS and lower.mg_dl < upper.mg_dl
            kept[-1] = upper if is_high else lower
        elif not (minutes < 4.75 and rise >= max(20, 8 * minutes) and level(kept[-1]) in LOWS):
            kept.append(each)
    return kept
