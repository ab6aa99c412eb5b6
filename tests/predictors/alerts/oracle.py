"""The promises of docs/how-it-works/alert-engine.md as checks on what people saw and heard, in code of its own.

Each check yields the names of the promises that a moment breaks. Where a promise leaves room, so does its check.
"""

import re
from itertools import pairwise
from math import inf

from tests.predictors.alerts.nights import METER, REFUSAL, START_MIN, Edit, Refusal, Upload
from tests.predictors.alerts.record import Answer
from tests.predictors.alerts.witness import HIGHS, LOWS, Witness, is_about_a_low, times_of

SLACK_MIN = 0.01


def breaches(night, moments):
    """The first minute at which each promise was broken."""
    seen, found = Witness(night), {}
    checks = (snoozes, lows_are_heard, highs_are_heard, silence, endings, Followers(), Warnings(), words, needless)
    for moment in moments:
        seen.see(moment)
        for check in checks:
            for name in check(seen):
                found.setdefault(name, moment.now - START_MIN)
        seen.note_sounds()
    return found


def is_snoozed(seen, person, wanted):
    return any(
        each.person == person and wanted(each.alert) and seen.now < each.until and not each.is_over
        for each in seen.snoozes
    )


def is_overdue(seen, person, alert):
    """The alert should have sounded for them, and has not."""
    if (alert.kind in seen.night.quiet_kinds and not is_about_a_low(alert)) or (
        alert.kind == "low" and "low" in seen.night.quiet_kinds
    ):
        return False
    kinds = HIGHS if alert.kind == "high" else (alert.kind,)  # a high takes over from an urgent one quietly
    if is_snoozed(seen, person, lambda snoozed: snoozed.kind in kinds and (snoozed.urgent or not alert.urgent)):
        return False
    last = seen.last_heard(
        person, lambda first, number: number == alert.number or (alert.kind == "high" and first.kind in HIGHS)
    )
    broken = [
        each.at for each in seen.snoozes if each.person == person and each.alert.kind == alert.kind and each.is_over
    ]
    return seen.now - last > times_of(alert)[0] + SLACK_MIN or any(
        last <= at and at < seen.now for at in broken if last != seen.now
    )


def lows_are_heard(seen):
    about = [alert for alert in seen.open.values() if is_about_a_low(alert)]
    for reading in seen.lows.values():
        is_urgent = seen.level(reading) == "urgent_low"
        fitting = [alert for alert in about if alert.urgent or not is_urgent]
        if not fitting:
            yield "2 a late low is raised" if seen.age(reading) >= 20 else "1 a low is raised"
        elif (is_urgent or not seen.night.night_wait_min) and all(is_overdue(seen, "pat", each) for each in fitting):
            yield "1 a low sounds, and repeats"


def highs_are_heard(seen):
    if seen.of_kind(*LOWS, "predicted_low"):
        return
    for name, reading in seen.own.items():
        level, meter = seen.level(reading), seen.newest.get(METER)
        is_contested = meter and (seen.meter_denies(reading, (level,)) if name != METER else seen.age(reading) >= 15)
        if level in HIGHS and seen.age(reading) < 15 and not is_contested and name not in seen.refused:
            fitting = seen.of_kind(level, "urgent_high")
            if not fitting:
                yield "1 a high is raised"
            elif fitting[0].kind == level and is_overdue(seen, "pat", fitting[0]):
                yield "5 a high sounds, and repeats"


def silence(seen):
    no_data = seen.of_kind("no_data")
    quiet = {name: seen.now - seen.arrived[name] for name in seen.newest if name != METER}
    for name in seen.lows:
        is_lost = name in seen.streaming and quiet[name] > 25
        if is_lost and not any(alert.urgent for alert in seen.open.values()):
            yield "2 silence after a low is urgent"
    if seen.streaming & set(quiet) and min(quiet.values()) > 40 and not no_data:
        yield "2 silence is noticed"
    if isinstance(refusal := seen.moment.happening, Refusal) and refusal.source in seen.streaming:
        is_low = seen.level(refusal.reading) in LOWS and not seen.meter_denies(seen.refused[refusal.source])
        is_alone = all(name == refusal.source or minutes > 20 for name, minutes in quiet.items())
        if is_low and not any(
            is_about_a_low(each) and not is_overdue(seen, "pat", each) for each in seen.open.values()
        ):
            yield "2 a refused low sounds at once"
        if (
            is_alone
            and quiet.get(refusal.source, 0) < 20
            and not any(REFUSAL in each.message and not is_overdue(seen, "pat", each) for each in no_data)
        ):
            yield "2 a refusal sounds, and names its cause"


def endings(seen):
    for number, reason in seen.moment.ended.items():
        alert = seen.was_open.get(number)
        if alert is None or reason != "recovery":
            continue
        if isinstance(edit := seen.moment.happening, Edit) and edit.source != METER and alert.kind in LOWS:
            yield "3 a correction is no recovery"
        elif alert.kind in LOWS:
            for name, low in seen.showed[number].items():
                yield from _unproven_recovery(seen, name, low)
        elif alert.kind == "predicted_low":
            has_forecast = any(seen.forecasts[name] and seen.age(each) <= 20 for name, each in seen.newest.items())
            if not has_forecast and all(each.mg_dl < seen.night.limits[1] + 20 for each in seen.newest.values()):
                yield "3 a failed model is no recovery"
    if seen.of_kind(*LOWS) and seen.newest and all(_is_well_clear(seen, name) for name in seen.newest):
        yield "3 a low that is over ends"


def _unproven_recovery(seen, name, low):
    later = seen.since(name, low.time)
    if low not in seen.readings[name]:  # corrected since
        return
    if seen.is_carried_on(name, low) and any(each.time > seen.newest[name].time for each in seen.newest.values()):
        return  # its sensor is further on through another uploader
    if name == METER:
        if not later and seen.age(low) < 15:
            yield "3 a meter's low stands"
        elif not later and not any(
            seen.level(each) not in LOWS and each.time > low.time for each in seen.newest.values()
        ):
            yield "3 a gap is no recovery"
    elif not any(seen.level(each) not in LOWS for each in seen.since(METER, low.time - 5.01)):
        if not later and name in seen.own:
            yield "3 a gap is no recovery"
        elif later and (len(later) < 2 or any(seen.level(each) in LOWS for each in later[-2:])) and name in seen.own:
            yield "3 recovery takes more than one reading"


def _is_well_clear(seen, name):
    newest, clear_mg_dl = seen.newest[name], seen.night.limits[1] + 21
    if name == METER:
        return seen.age(newest) > 60
    recent = seen.since(name, newest.time - 16)
    return seen.age(newest) < 10 and len(recent) > 1 and all(each.mg_dl >= clear_mg_dl for each in recent)


def snoozes(seen):
    seen.snoozes = [each for each in seen.snoozes if seen.now < each.until + 120]
    for snooze in seen.snoozes:
        if seen.now < snooze.until and not snooze.is_over:
            _follow_snooze(seen, snooze)
            is_broken = any(
                who == snooze.person and seen.open[n].kind == snooze.alert.kind for n, who in seen.moment.sounds
            )
            if is_broken and not snooze.may_be_over:
                yield "5 a snooze holds"
    if isinstance(answer := seen.moment.happening, Answer) and answer.person not in seen.moment.answered:
        yield "8 an answer is shown"


def _follow_snooze(seen, snooze):
    """Notes when a snooze may have ended, and when it must have."""
    alert, sign = snooze.alert, -1 if snooze.alert.kind in HIGHS else 1
    for name, reading in seen.newest.items() if alert.kind in LOWS + HIGHS else ():
        before = snooze.seen.get(name)
        if reading == before or seen.level(reading) not in (HIGHS if sign < 0 else LOWS):
            if name != METER and seen.level(reading) != alert.kind and alert.kind == "urgent_low" and reading != before:
                snooze.may_be_over = True  # it rose out of the urgent range, so a fall back is news
            continue
        saw = [each for each in snooze.seen.values() if seen.level(each) in (HIGHS if sign < 0 else LOWS)]
        worse_by = [sign * (each.mg_dl - reading.mg_dl) for each in saw] or [0]
        said = quoted_values(seen, alert.message)[:1]
        clearly = 50 if sign < 0 else 10
        floored = reading.flag == "low" and not any(each.flag for each in saw)
        best = max((each.mg_dl for each in seen.since(name, snooze.at - 15)), default=0)
        if sign < 0:
            has_relapsed = before is not None and reading.mg_dl - before.mg_dl >= 50
        else:
            has_relapsed = best - reading.mg_dl >= (20 if alert.kind == "low" else 10) or "After an" in alert.message
        if (
            has_relapsed
            or max(worse_by + [sign * (each - reading.mg_dl) for each in said]) >= clearly - 2
            or not 40 < reading.mg_dl < 400
            or seen.level(reading) != alert.kind
        ):
            snooze.may_be_over = True
        is_news = name in seen.lows if sign > 0 else seen.age(reading) < 15 and not seen.meter_denies(reading, HIGHS)
        if is_news and seen.level(reading) == alert.kind != "low" and (min(worse_by) > clearly or floored):
            snooze.is_over = True
    reason = seen.moment.ended.get(alert.number)
    by_meter = isinstance(seen.moment.happening, Upload) and seen.moment.happening.source == METER
    if alert.kind not in LOWS + HIGHS or seen.edited >= snooze.at or (reason and not by_meter):
        snooze.may_be_over = True
    if alert.kind in LOWS and reason == "recovery" and METER not in seen.newest:
        snooze.is_over = True
    if alert.kind in LOWS + HIGHS and alert.number not in seen.open:
        sensors = [name for name in seen.newest if name != METER]
        snooze.may_be_over |= any(seen.level(seen.newest[name]) != alert.kind for name in sensors)
        if sensors and all(_has_left(seen, name, snooze, 45 if sign < 0 else 16) for name in sensors):
            snooze.is_over = True
    snooze.may_be_over |= snooze.is_over


def _has_left(seen, name, snooze, minutes):
    newest, (_, low, high, _) = seen.newest[name], seen.night.limits
    recent = seen.since(name, newest.time - minutes)
    return (
        newest.time - minutes > snooze.at
        and len(recent) > 1
        and all(low + 20 < each.mg_dl < high - 30 for each in recent)
    )


class Followers:
    """Keeps two clocks: the latest at which the episode can have begun, and the earliest."""

    def __init__(self):
        self.began = self.unanswered_since = self.earliest = self.urgent_since = None
        self.last_low = self.last_open = -inf

    def __call__(self, seen):
        night, now = seen.night, seen.now
        about = [alert for alert in seen.open.values() if is_about_a_low(alert)]
        if about and now - self.last_open > 45 and not any(map(is_about_a_low, seen.was_open.values())):
            self.earliest = now
        if about or any(map(is_about_a_low, seen.was_open.values())):
            self.last_open, self.earliest = now, self.earliest or now
        helped = [each.until for each in seen.snoozes if each.person != "pal" and is_about_a_low(each.alert)]
        if seen.edited == now or now - self.last_low > 29:
            self.began = self.unanswered_since = None
        if seen.lows and about:
            self.began, self.last_low = self.began or now, now
            if now >= self.began + night.night_wait_min or any(alert.urgent for alert in about):
                self.unanswered_since = self.unanswered_since or now
        if now < max(helped, default=-inf):
            self.unanswered_since = None
        is_urgent = any(seen.level(each) == "urgent_low" for each in seen.lows.values()) and seen.of_kind("urgent_low")
        self.urgent_since = (self.urgent_since or now) if is_urgent else None

        nobody = not night.people[0].reachable
        if not nobody and any(who == "mum" and seen.open[n] in about for n, who in seen.moment.sounds):
            soonest = min(night.escalate_low_min, night.escalate_urgent_min, night.despite_snooze_min)
            if now - self.earliest < soonest - SLACK_MIN:
                yield "4 followers wait their turn"
        if not (seen.lows and about):
            return
        kind = "urgent_low" if is_urgent else "low"
        due = seen.of_kind(kind)
        if not due or "low" in night.quiet_kinds:
            return
        wait = 0 if is_urgent else night.night_wait_min
        if wait and now - self.began > wait + SLACK_MIN and len(about) == 1 and is_overdue(seen, "pat", due[0]):
            yield "4 the night wait belongs to the episode"
        if len(about) > 1 or not any(is_overdue(seen, person, due[0]) for person in ("mum", "pal")):
            return
        delay = max(night.escalate_low_min, night.escalate_urgent_min)
        if is_urgent and self.urgent_since == self.began:
            delay = night.escalate_urgent_min
        if now > max([self.unanswered_since or now, *helped]) + delay + SLACK_MIN:
            yield "4 followers are woken"
        if is_urgent and now - self.urgent_since > night.despite_snooze_min + SLACK_MIN:
            yield "4 snoozes do not keep an urgent low from followers"
        if nobody and not helped and now - self.began >= wait:
            yield "4 followers hear at once when nobody else can"


class Warnings:
    def __init__(self):
        self.warned = -inf

    def __call__(self, seen):
        upload, predicted = seen.moment.happening, seen.of_kind("predicted_low")
        fresh = {
            name: seen.forecasts[name] for name, each in seen.newest.items() if name != METER and seen.age(each) < 20
        }
        is_strong = any(each and each.strength >= 1 for each in (*fresh.values(), getattr(upload, "forecast", None)))
        for alert in predicted:
            waited = any(
                each and getattr(each, "dosed", None) and seen.moment.now >= each.dosed + 20 for each in fresh.values()
            )
            if (
                alert in seen.new
                and seen.first[alert.number] is alert
                and not is_strong
                and not waited
                and seen.edited < seen.now - 20
            ):
                yield "6 a dose waits for its meal"
        if isinstance(upload, Upload) and upload.source in fresh and seen.arrived[upload.source] == seen.now:
            is_free = seen.now - self.warned > 65 and not any(map(is_about_a_low, seen.open.values()))
            is_contested = METER in seen.newest and seen.age(seen.newest[METER]) < 20
            forecast = fresh[upload.source]
            if (
                upload.source in seen.own
                and forecast
                and forecast.strength >= 1
                and is_free
                and not is_contested
                and not predicted
            ):
                yield "6 a fall is warned of"
        if (predicted and is_strong) or any(map(is_about_a_low, seen.open.values())):
            self.warned = seen.now
        elif fresh and not predicted and all(self._has_recovered(seen, name, each) for name, each in fresh.items()):
            self.warned = -inf

    @staticmethod
    def _has_recovered(seen, name, forecast):
        recent = seen.since(name, seen.newest[name].time - 11)
        return forecast and forecast.strength < 0.05 and all(each.mg_dl >= seen.night.limits[1] + 50 for each in recent)


def quoted_values(seen, message):
    scale = 18.016 if seen.night.unit == "mmol/L" else 1
    return [float(value) * scale for value in re.findall(rf"([\d.]+) {seen.night.unit}", message)]


def words(seen):
    for alert in seen.open.values():
        if alert.raised_message != seen.first[alert.number].message:
            yield "8 the record keeps what raised it"
        since_raised = [each for each in seen.showed[alert.number].values() if each.time >= seen.opened[alert.number]]
        lowest = min((each.mg_dl for each in since_raised), default=None)
        if lowest and seen.edited < seen.opened[alert.number] and (alert.worst or inf) > lowest + 2:
            yield "8 the record keeps the worst value"
    for alert in {seen.open[number] for number, _ in seen.moment.sounds}:
        if alert.kind != "no_data":
            value = seen.shown(quoted_values(seen, alert.message)[0])
            sources = [name for name, each in seen.newest.items() if seen.shown(each.mg_dl) == value]
            faults = [list(_untruths(seen, alert, name)) for name in sources]
            yield from min(faults, key=len, default=["8 the value is a source's newest"])


def _untruths(seen, alert, name):
    reading, own_words = seen.newest[name], " ".join(alert.message.split(". ")[:2])
    age = re.search(r"(\d+) min ago", own_words)
    if abs(int(age[1]) - seen.age(reading)) > 1 if age else seen.age(reading) > 15:
        yield "2 a late reading gives its age"
    steps = [b.mg_dl - a.mg_dl for a, b in pairwise(seen.since(name, reading.time - 35))]
    if ("falling" in own_words and min(steps, default=0) >= 0) or (
        "rising" in own_words and max(steps, default=0) <= 0
    ):
        yield "8 the trend is that source's"
    forecast = seen.forecasts[name]
    if "likely" in own_words and seen.edited < seen.now - 20 and not (forecast and forecast.chance > 0.5):
        yield "8 likely means more likely than not"
    if alert.kind in LOWS + HIGHS and seen.level(reading) not in (LOWS if alert.kind in LOWS else HIGHS):
        yield "8 an alarm quotes a value beyond its limit"


def needless(seen):
    for alert in seen.new:
        levels = {seen.level(each) for each in seen.newest.values() if seen.age(each) <= 60}
        fitting = LOWS if alert.kind in LOWS and seen.first[alert.number] is not alert else (alert.kind,)  # reopened
        if alert.kind in LOWS + HIGHS and not levels & {*fitting, f"urgent_{alert.kind}"}:
            yield "2 what is over raises nothing"
        is_silent = any(seen.age(each) >= 15 for name, each in seen.newest.items() if name != METER)
        if alert.kind == "no_data" and not is_silent and not seen.refused:
            yield "2 a live sensor is not called silent"
    for number, person in seen.moment.sounds:
        alert, last = seen.open[number], seen.heard.get((number, person), -inf)
        has_cause = seen.opened[number] > last or any(each.at >= last for each in seen.snoozes)
        if alert.kind in LOWS + HIGHS and seen.now - last < times_of(alert)[0] - SLACK_MIN and not has_cause:
            yield "1 an alarm keeps to its interval"
        if alert.kind in seen.night.quiet_kinds and not (alert.urgent and is_about_a_low(alert)):
            yield "1 quiet hours are kept"
