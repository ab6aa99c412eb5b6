"""Consensus episodes: one starts with 15 minutes beyond a limit, and ends with 15 minutes back within it."""

from dataclasses import dataclass

import numpy as np

from predictors.insights.coverage import USUAL_STEP_MIN, Coverage, Moment
from predictors.insights.metrics import HIGH_MG_DL, LOW_MG_DL, VERY_HIGH_MG_DL, VERY_LOW_MG_DL
from simulation.arrays import Floats

LASTS_MIN = 14.5  # 15, for sensors whose clocks wander
EXTENDED_MIN = 120.0
LONGEST_GAP_MIN = 45.0  # an episode is not carried across a longer one


@dataclass(frozen=True)
class Episode:
    start_min: Moment  # its first reading
    duration_min: float
    extreme_mg_dl: float


@dataclass(frozen=True)
class Episodes:
    """A very low episode lies within a low one, and counts as both. So do highs."""

    very_low: list[Episode]
    low: list[Episode]
    high: list[Episode]
    very_high: list[Episode]


@dataclass(frozen=True)
class EpisodeCount:
    level: str
    count: int
    extended: int  # over two hours
    mean_duration_min: float | None


def find_episodes(coverage: Coverage) -> Episodes:
    level = _five_minute_means(coverage)
    lows = [_episodes(coverage, limit - level, sign=-1) for limit in (VERY_LOW_MG_DL, LOW_MG_DL)]
    highs = [_episodes(coverage, level - limit, sign=1) for limit in (HIGH_MG_DL, VERY_HIGH_MG_DL)]
    return Episodes(*lows, *highs)


def count_episodes(episodes: Episodes) -> list[EpisodeCount]:
    lengths = {level: [episode.duration_min for episode in found] for level, found in vars(episodes).items()}
    return [
        EpisodeCount(level, len(each), sum(m > EXTENDED_MIN for m in each), sum(each) / len(each) if each else None)
        for level, each in lengths.items()
    ]


def _five_minute_means(coverage: Coverage) -> Floats:
    """Two sources on either side of a limit would otherwise cut an episode into pieces too short to count."""
    times, reach = coverage.time_min, USUAL_STEP_MIN / 2
    sums = np.concatenate([[0.0], np.cumsum(coverage.mg_dl)])
    first, last = times.searchsorted(times - reach - 0.1), times.searchsorted(times + reach - 0.1)
    means = (sums[last] - sums[first]) / (last - first)
    # Down under the range and to the nearest above it, as the bands are cut.
    return np.where(means < 100, np.floor(means + 1e-6), np.round(means))


def _episodes(coverage: Coverage, excess: Floats, *, sign: int) -> list[Episode]:
    if not len(excess):
        return []
    beyond = excess > 0
    after_gap = np.diff(coverage.time_min, prepend=-np.inf) > LONGEST_GAP_MIN
    starts = np.flatnonzero(after_gap | (beyond != np.roll(beyond, 1)))
    ends = np.append(starts[1:], len(beyond))
    lasting = np.add.reduceat(coverage.minutes, starts) >= LASTS_MIN
    # Runs share a spell until a lasting recovery or a gap. A spell holds one episode at most.
    spell = np.cumsum(after_gap[starts] | (lasting & ~beyond[starts]))
    opening, outside = np.flatnonzero(lasting & beyond[starts]), np.flatnonzero(beyond[starts])
    spells, first = np.unique(spell[opening], return_index=True)
    closing = outside[spell[outside].searchsorted(spells, "right") - 1]
    values = sign * coverage.mg_dl
    return [
        Episode(
            float(coverage.time_min[a]),
            float(coverage.to_min[b - 1] - coverage.from_min[a]),
            sign * float(values[a:b].max()),
        )
        for a, b in zip(starts[opening[first]].tolist(), ends[closing].tolist(), strict=True)
    ]
