"""Times as feeds write them, and the one day that a file holds."""

import re
import warnings
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from pathlib import Path

import numpy as np
from dateutil import parser

from sumo_perimeter.basics.arrays import Array
from sumo_perimeter.basics.errors import InputError
from sumo_perimeter.files.values import parse_number

DAY_S = 86_400
SLOT_S = 900  # a day's begin and end are rounded outwards to this
LONGEST_BREAK_S = 3600  # in a night that runs past midnight
UTC, LOCAL = "UTC", "no time zone"
_UNIX_FROM_S = 1e8  # a larger number counts from 1970
_STAMP = re.compile(
    r"(?P<date>.*?)[T_\s,]*(?<![\d:])(?P<hours>\d{1,3}):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-6]\d(?:[.,]\d*)?))?\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>[a-z+-].*)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"((?:19|20)\d{6})T?(\d\d)(\d\d)(\d\d)(\D.*)?")


@dataclass(frozen=True)
class Day:
    date: int | None  # days since 1970, if the times say
    begin_s: float  # since midnight
    end_s: float
    is_utc: bool


class Clock:
    """Reads one file's times as seconds on the clock that they were written by."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._zone: str | None = None
        self._slots: set[int] = set()

    def parse_s(self, text: str) -> float:
        """Since 1970, if it has a date. Raises ValueError with the cause."""
        if compact := _COMPACT.fullmatch(text):
            text = "{} {}:{}:{}{}".format(*compact.groups(""))
        if ":" not in text:
            try:
                number = float(text)
            except ValueError:
                number = parse_number(text) if re.fullmatch(r"[\d\s.,']+", text) else _no_time(text)
            return float(self.from_numbers(np.array([number]))[0])
        if not (stamp := _STAMP.fullmatch(text)):
            return _no_time(text)
        hours = int(stamp["hours"])
        if stamp["half"]:
            hours = hours % 12 + 12 * (stamp["half"][0] in "pP")
        self.is_in(_zone(stamp["zone"] or ""))
        seconds = float((stamp["seconds"] or "0").replace(",", "."))
        return midnight_s(stamp["date"]) + hours * 3600 + int(stamp["minutes"]) * 60 + seconds

    def from_numbers(self, numbers: Array) -> Array:
        """Seconds since midnight, or Unix time in seconds or their thousandths and so on."""
        if (numbers >= _UNIX_FROM_S).any():
            self.is_in(UTC)
        for _ in range(3):
            numbers = np.where(numbers > 100 * _UNIX_FROM_S, numbers / 1000, numbers)
        return numbers

    def is_in(self, zone: str) -> None:
        if self._zone not in (None, zone):
            raise InputError(
                f"{self._path}: its times are in mixed time zones ({self._zone} and {zone}). "
                "Write all of them in the city's local time."
            )
        self._zone = zone

    def saw(self, times_s: Array) -> None:
        self._slots.update(np.unique(times_s // SLOT_S).astype(int).tolist())
        if self._slots and (max(self._slots) - min(self._slots)) * SLOT_S > DAY_S:
            raise self._several_days()

    def day(self) -> Day:
        """Of all the times that it saw."""
        starts_s = np.array(sorted(self._slots)) * SLOT_S
        if starts_s[0] < 0:
            raise InputError(f"{self._path}: some times are negative. Count them from midnight.")
        if (np.diff(starts_s)[np.diff(starts_s // DAY_S) > 0] > LONGEST_BREAK_S).any():
            raise self._several_days()
        days = int(starts_s[0] // DAY_S) if starts_s[0] >= _UNIX_FROM_S else None
        begin_s, last_s = (starts_s[[0, -1]] - (days or 0) * DAY_S).tolist()
        return Day(days, begin_s, last_s + SLOT_S, self._zone == UTC)

    def _several_days(self) -> InputError:
        return InputError(
            f"{self._path}: its times span several days. "
            "Split it into one file for each day, and give each its own --probes."
        )


@lru_cache(maxsize=64)
def midnight_s(written: str) -> float:
    """Of a date, since 1970. 01/02 may be misread, but a date only tells days apart."""
    if not written:
        return 0
    if written.isdigit() and len(written) < 3:
        _no_time(written)
    day_first = bool(re.match(r"\d\d?[.-]", written))
    try:
        with warnings.catch_warnings(action="ignore"):
            found = parser.parse(written, dayfirst=day_first, default=datetime(2000, 1, 1))
    except (ValueError, OverflowError):
        raise ValueError(f"'{written[:40]}' is not a date. Write it like 2024-03-05") from None
    return (found.date() - date(1970, 1, 1)).days * DAY_S


def _zone(written: str) -> str:
    zone = re.sub(r"^(UTC|GMT|Z)", "", written.upper()).replace(":", "").strip()
    if written and not zone.strip("+-0"):
        return UTC
    if offset := re.fullmatch(r"([+-])(\d\d?)(\d\d)?", zone):
        return f"{offset[1]}{offset[2]:0>2}:{offset[3] or '00'}"
    return zone[:20] or LOCAL


def _no_time(text: str) -> float:
    raise ValueError(f"'{text[:40]}' is not a time. Write it like 2024-03-05 08:15:00, or seconds")
