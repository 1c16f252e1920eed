"""Writes CSV that `read_table` reads back, and in which a user's words stay words."""

import csv
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO

from beaconsite.parsing.cells import as_text


def write_table(path: Path, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        write_rows(file, rows)


def write_rows(file: IO[str], rows: Iterable[Sequence[object]]) -> None:
    csv.writer(file, lineterminator="\n").writerows([_cell(value) for value in row] for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, str):
        return as_text(value)
    if isinstance(value, float) and (math.isnan(value) or value.is_integer()):
        return None if math.isnan(value) else int(value)
    return value
