"""The arrows that sensors show."""

from bisect import bisect_left

EDGES_MG_DL_PER_MIN = (-3.0, -2.0, -1.0, 1.0, 2.0, 3.0)
TRENDS = ("falling_fast", "falling", "falling_slowly", "steady", "rising_slowly", "rising", "rising_fast")


def trend_of(mg_dl_per_min: float) -> str:
    return TRENDS[bisect_left(EDGES_MG_DL_PER_MIN, mg_dl_per_min)]
