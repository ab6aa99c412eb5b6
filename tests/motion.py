"""Made-up wrist motion, pulse and glucose for the detectors' tests."""

import numpy as np
from scipy.spatial.transform import Rotation

from tests.lifelog.clients import ago, readings

AFTER_A_MEAL = [108] * 36 + [110, 114, 122, 133, 146, 160, 173, 185, 195, 203]


def eating(minutes, rate_hz=20, seed=0):
    """A forearm that works at a plate, and about every eight seconds rises and rolls towards the mouth."""
    rng, seconds = np.random.default_rng(seed), np.arange(round(minutes * 60 * rate_hz)) / rate_hz
    bites = np.cumsum(rng.uniform(6, 11, round(minutes * 12)))
    lift = np.exp(-(((seconds[:, None] - bites) / 1.2) ** 4)).sum(1)
    waves = rng.uniform(0.2, 2.0, (3, 1, 8)) * seconds[:, None] + rng.random((3, 1, 8))
    fidget = 1.0 * np.sin(2 * np.pi * waves).sum(2).T * (1 - 0.7 * lift[:, None])
    return _sensed(np.outer(lift, [0, 50, 35]) + np.array([0, 5, 55]) + fidget, rate_hz)


def walking(minutes, rate_hz=20):
    """A hanging arm that swings."""
    seconds = np.arange(round(minutes * 60 * rate_hz)) / rate_hz
    samples = _sensed(np.outer(np.sin(2 * np.pi * 0.9 * seconds), [0, 25, 0]) + np.array([0, -85, 90]), rate_hz)
    samples[:, 0] += 3 * np.sin(2 * np.pi * 1.8 * seconds)
    return samples


def _sensed(degrees, rate_hz):
    pose = Rotation.from_euler("ZYX", degrees, degrees=True)
    turning = (pose[:-1].inv() * pose[1:]).as_rotvec() * rate_hz
    return np.hstack([pose.inv().apply([0, 0, 9.81]), np.vstack([turning, turning[-1:]])])


def batch(samples, time, rate_hz=20, **changes):
    motion = {"accelerometer": samples[:, :3].round(3).tolist(), "gyroscope": samples[:, 3:].round(3).tolist()}
    return (
        {"time": time, "rate_hz": rate_hz, "accelerometer_unit": "m/s2", "gyroscope_unit": "rad/s"} | motion | changes
    )


def meal_rise(last_ago_min=0):
    return readings(AFTER_A_MEAL, last_ago_min)


def workout(signal, minutes=40, ended_ago_min=10):
    """Four quiet hours of a watch's samples, with one bout in them."""
    rest, effort = {"heart_rate": (66, 135), "steps": (10, 600)}[signal]
    return [
        {"time": ago(back), signal: effort if 0 <= back - ended_ago_min < minutes else rest, "duration_min": 5}
        for back in range(240, -1, -5)
    ]
