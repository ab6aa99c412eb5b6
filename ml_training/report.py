"""Figures as a table to read, and as flat keys."""

import math
import re
from collections.abc import Mapping

import pandas as pd

Figures = dict[str, float]


def print_table(title: str, rows: Mapping[str, Mapping[str, float]]) -> None:
    table = pd.DataFrame.from_dict(dict(rows), orient="index").reindex(list(rows))
    print(f"\n{title}\n{table.to_string(na_rep='-', float_format=_short)}", flush=True)


def flat(rows: Mapping[str, Mapping[str, float]], prefix: str = "") -> Figures:
    """One key for each cell: the prefix, the row and the column."""
    return {
        re.sub(r"[^a-z0-9]+", "_", f"{prefix} {row} {column}".lower()).strip("_"): round(float(value), 4)
        for row, cells in rows.items()
        for column, value in cells.items()
        if math.isfinite(value)
    }


def _short(value: float) -> str:
    return f"{value:.0f}" if value == int(value) else f"{value:.1f}" if abs(value) >= 10 else f"{value:.3f}"
