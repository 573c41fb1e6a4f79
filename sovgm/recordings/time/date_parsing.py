"""Dates and clock times as text -> seconds."""

import contextlib
import datetime
import functools
import math
import re
from collections.abc import Sequence

import numpy as np
from dateutil import parser

from sovgm.filters.arrays import Array
from sovgm.recordings.text import numerals

DAY = 86_400.0
_EPOCH = datetime.datetime(1970, 1, 1)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ][\d:.]+)?")
_TIME = re.compile(
    r"(?<![\d:])(?P<hour>\d+):(?P<minute>\d\d?(?:[.,]\d+)?)(?::(?P<second>\d\d?(?:[.,:]\d+)?))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?:z|utc|gmt|[a-z]{1,3}t\b)?"
    r"(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    r"\d{8}|\d+([-/.])\s?\d+\1\s?\d+\.?|\d{4}-\d\d|.*\d.*[a-z]{3}.*\d|[a-z]{3}.*\d\d", re.I
)


@functools.lru_cache(maxsize=4096)
def _midnight(date: str) -> tuple[float, float]:
    """The start of a day, read with the month first and with the day first; NaN if it is none."""
    date = re.sub(r"[年月]", "-", date).strip(" ,_-日[]").removesuffix("T")
    if not date:
        return 0.0, 0.0
    if days := re.fullmatch(r"(\d+) days?", date):  # as pandas writes a duration
        return int(days[1]) * DAY, int(days[1]) * DAY
    found = [math.nan, math.nan]
    year_first = bool(re.match(r"\d{4}", date))
    for day_first in (False, True) if _DATE.fullmatch(date) else ():
        with contextlib.suppress(ValueError, OverflowError):
            day = parser.parse(
                date, default=_EPOCH, dayfirst=day_first and not year_first, ignoretz=True
            )
            found[day_first] = (day - _EPOCH).total_seconds()
    return found[0], found[1]


def _seconds_of_day(time: re.Match[str]) -> float:
    hour, minute, second = (float(re.sub("[,:]", ".", time[part] or "0")) for part in (1, 2, 3))
    if time["second"] is None and not time["minute"].isdigit():  # 12:03.5 has no hours
        return 60 * hour + minute
    if time["half"]:
        hour = hour % 12 + 12 * (time["half"] in "pP")
    zone = 3600 * int(time["zone_hours"] or 0) + 60 * int(time["zone_minutes"] or 0)
    return 3600 * hour + 60 * minute + second - (-zone if time["sign"] == "-" else zone)


def _reading(cell: str) -> tuple[float, float]:
    cell = numerals.tidy(cell)
    if not (time := _TIME.search(cell)):
        return _midnight(cell) if cell else (math.nan, math.nan)
    month_first, day_first = _midnight(f"{cell[: time.start()]} {cell[time.end() :]}".strip())
    seconds = _seconds_of_day(time)
    return month_first + seconds, day_first + seconds


def readings(column: Sequence[str]) -> Array:
    """Seconds, or NaN for what is no stamp. Row 0 takes 01/02 as January, row 1 as February."""
    plain = [cell.removesuffix("Z") for cell in column]
    if plain and all(map(_ISO.fullmatch, plain)):  # NumPy reads these many times as fast
        with contextlib.suppress(ValueError):
            return np.tile(np.array(plain, "datetime64[us]").astype(float) / 1e6, (2, 1))
    return np.array(list(map(_reading, column))).reshape(-1, 2).T


def are_stamps(sample: Sequence[str]) -> bool:
    return bool(np.isfinite(readings(sample)[0]).mean() > 0.8)


def likeliest(both: Array) -> Array:
    """Of the two readings, the one in which time jumps about less."""
    return min(both, key=lambda seconds: np.nansum(np.abs(np.diff(seconds)))).copy()


def of_digits(values: Array) -> Array | None:
    """The seconds of stamps written as one number: 20240301, 20240301120059 or 120059."""
    if values.min() < 0 or (values[:200] % 100 >= 60).any() or np.abs(np.diff(values)).max() < 40:
        return None
    date, time = (values, 0 * values) if 19e6 < values.min() < 21e6 else np.divmod(values, 1e6)
    hour, minute, second = time // 1e4, time // 100 % 100, time % 100
    days, which = np.unique(date, return_inverse=True)
    if (hour > 23).any() or (minute > 59).any() or (second >= 60).any():
        return None
    midnights = np.array([_midnight(f"{day:.0f}" if day else "")[0] for day in days])
    seconds = midnights[which] + 3600 * hour + 60 * minute + second
    return seconds if _unevenness(seconds) < _unevenness(values) / 2 else None


def _unevenness(times: Array) -> float:
    steps = np.abs(np.diff(times))
    return float(steps.max() / steps[steps > 0].min(initial=np.inf)) if steps.any() else np.nan
