"""Dates as people write them, with one order of day and month for a whole file."""

from __future__ import annotations

import datetime
import re
from collections.abc import Mapping
from numbers import Integral

import numpy as np

from mortlib._core.errors import DataError, check_choice
from mortlib._core.grid import Floats
from mortlib._data.lives.member_columns import Column
from mortlib._data.parsing.labels import fold
from mortlib._data.parsing.numbers import MISSING

ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = datetime.date(1899, 12, 30).toordinal() - _EPOCH
_FIRST_YEAR, _LAST_YEAR, _LAST_SERIAL = 1800, 2199, 109_574
# Two digits stand for the hundred years from here, until a birth is set against its entry.
_FIRST_SHORT_YEAR = 1950
_CENTURY, _OLDEST_ENTRY = 36_524, 110 * 365.25
_MONTH_NAMES = (
    "january enero januari|february febrero februari|march marzo maart mrt|april abril|"
    "may mayo mei|june junio juni|july julio juli|august agosto augustus|"
    "september septiembre setiembre sept|october octubre oktober|november noviembre|"
    "december diciembre"
)
_MONTHS = {
    spelling: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelling in (name, name[:3])
}
_FILLERS = re.compile(
    r"de|del|of|st|nd|rd|th|o|(mon|tue|wed|thu|fri|sat|sun)(\w*day)?|lunes|martes|miercoles|"
    r"jueves|viernes|sabado|domingo|\w+dag"
)
_TIME = re.compile(r"(T|,? +|:)\d{1,2}:\d\d.*$")
_ISO = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_SERIAL = re.compile(r"([1-9]\d{0,5})([.,](\d{1,2}|\d{4,}))?(e0)?")
_NO_DATE = re.compile(r"[-–—0/. :]*|nat")

Parts = tuple[str, str, str]


def read_dates(columns: Mapping[str, Column], order: str | None) -> dict[str, Floats]:
    """Each column's days since 1970. A blank, or a stand-in such as 31/12/9999, gives NaN.

    Unless `order` is given, it is the one under which every date in the file exists.
    """
    check_choice("date_order", order, (*ORDERS, None))
    parts = {name: [_parts(text) for text in column.labels] for name, column in columns.items()}
    for column in columns.values():
        _check_numbers(column)
    tried = [order] if order else ["dmy", "mdy"]
    readings = {
        one: {name: np.array([_day(each, one) for each in parts[name]]) for name in columns}
        for one in tried
    }
    failures = {one: sum(np.isinf(days).sum() for days in readings[one].values()) for one in tried}
    best = min(tried, key=lambda one: failures[one])
    for name, column in columns.items():
        for bad in np.flatnonzero(np.isinf(readings[best][name]))[:1]:
            if any(np.isfinite(_day(parts[name][bad], other)) for other in ORDERS):
                raise DataError(
                    f"{column.quote(bad)} is no date in the order {ORDERS[best]}, which "
                    + ("date_order gives." if order else "the file's other dates have.")
                    + " Write every date in the same way."
                )
            raise DataError(f"{column.quote(bad)} is not a date. Write it as in 1950-03-25.")
    if not order and not any(failures.values()):
        for name, column in columns.items():
            for at in np.flatnonzero(abs(readings["dmy"][name] - readings["mdy"][name]) > 0)[:1]:
                raise DataError(
                    f"{column.quote(at)} may have the day first or the month first, and no other "
                    "date settles it. Pass date_order='dmy' or 'mdy' (to a chapter: "
                    "-p date_order dmy)."
                )
    for name, column in columns.items():
        _check_half_converted(column, parts[name], readings[best][name])
    days = {name: readings[best][name][column.codes] for name, column in columns.items()}
    short = np.array([_has_short_year(each) for each in parts["birth"]])[columns["birth"].codes]
    if short.any():
        days["birth"] = _with_century(days["birth"], days["entry"], short, columns["birth"])
    return days


def study_day(what: str, given: object) -> int:
    """The first or last day of a study, from a date or a whole year."""
    if isinstance(given, Integral) or re.fullmatch(r"\d{4}", str(given)):
        given = f"{given}-01-01" if what == "start" else f"{given}-12-31"
    readings = {_day(_parts(str(given)), order) for order in ("dmy", "mdy")}
    days = {day for day in readings if np.isfinite(day)}
    if len(days) != 1:
        raise DataError(f"{what} must be a year, or a date written as 2015-01-31, not {given!r}.")
    return int(days.pop())


def as_date(day: float) -> datetime.date:
    return datetime.date.fromordinal(int(day) + _EPOCH)


def _parts(text: str) -> Parts | float:
    """Three numbers in the order written. Where the order is plain, the day itself instead."""
    if (match := _ISO.fullmatch(text)) and int(match[1]):
        return _day((match[1], match[2], match[3]), "ymd")
    if (match := _YEAR_LAST.fullmatch(text)) and int(match[3]):
        return match[1], match[2], match[3]
    text = _TIME.sub("", text.lstrip("'"))
    if text.lower() in MISSING or _NO_DATE.fullmatch(text.lower()):
        return np.nan
    if match := _SERIAL.fullmatch(text):
        # Excel counts a 29 February 1900 that never was.
        serial = int(match[1])
        return _EXCEL_EPOCH + serial + (serial < 60) if serial <= _LAST_SERIAL else np.inf
    if re.fullmatch(r"\d{7,8}", text):
        whole = text.zfill(8)
        year_first = _day((whole[:4], whole[4:6], whole[6:]), "ymd")
        return (whole[:2], whole[2:4], whole[4:]) if np.isinf(year_first) else year_first
    words = [word for word in re.findall(r"\d+|[a-z]+", fold(text)) if not _FILLERS.fullmatch(word)]
    numbers = [word for word in words if word.isdigit()]
    if len(words) != 3 or len(numbers) < 2:
        return np.inf
    if len(numbers) == 3:
        written = (words[0], words[1], words[2])
        return _day(written, "ymd") if len(words[0]) == 4 else written
    [month] = (word for word in words if not word.isdigit())
    if month not in _MONTHS:
        return np.inf
    day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
    return day, month, year


def _day(parts: Parts | float, order: str) -> float:
    """Days since 1970; infinity where there is no such date."""
    if not isinstance(parts, tuple):
        return float(parts)
    named = parts[1] in _MONTHS
    day, month, year = (parts[("dmy" if named else order).index(letter)] for letter in "dmy")
    if len(year) not in (2, 4) or len(day) > 2 or (len(month) > 2 and not named):
        return np.inf
    number = int(year)
    if len(year) == 2:
        number = _FIRST_SHORT_YEAR + (number - _FIRST_SHORT_YEAR) % 100
    try:
        date = datetime.date(number, _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        return np.inf
    if number > _LAST_YEAR:
        return np.nan if number in (2999, 3000, 4000, 4712, 9999) else np.inf
    return float(date.toordinal() - _EPOCH) if number >= _FIRST_YEAR else np.inf


def _has_short_year(parts: Parts | float) -> bool:
    return isinstance(parts, tuple) and max(len(parts[0]), len(parts[2])) <= 2


def _check_numbers(column: Column) -> None:
    """Excel's day 1950 is in 1905, but a 1950 with no larger number near it is a year."""
    serials = [int(match[1]) if (match := _SERIAL.fullmatch(x)) else 0 for x in column.labels]
    if 0 < max(serials) <= _LAST_YEAR:
        raise DataError(
            f"{column.quote(int(np.flatnonzero(serials)[0]))} is a year or an age, and a whole "
            "date is needed, as in 1950-03-25."
        )


def _check_half_converted(column: Column, parts: list[Parts | float], days: Floats) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    known = np.isfinite(days)
    text = np.array([isinstance(each, tuple) for each in parts])[known]
    if not text.any() or (~text).sum() < 10:
        return
    of_month = np.array([as_date(day).day for day in days[known]])
    if (text == (of_month > 12)).all() and (of_month[~text] > 1).any():
        raise DataError(
            f"{column.quote(int(np.flatnonzero(known)[np.argmax(text)]))} is text, like every date "
            "after the 12th of a month, while the others are true dates. A spreadsheet has "
            "probably swapped their days and months. Import the original with its dates as text."
        )


def _with_century(birth: Floats, entry: Floats, short: np.ndarray, column: Column) -> Floats:
    """A birth with a year of two digits is the last such day that is not after the entry."""
    birth = birth.copy()
    late = short & (birth > entry)
    distinct, back = np.unique(birth[late], return_inverse=True)
    dates = [as_date(day) for day in distinct]
    earlier = [_day((str(one.year - 100), str(one.month), str(one.day)), "ymd") for one in dates]
    birth[late] = np.array(earlier)[back]
    for row in np.flatnonzero(short & (entry - birth + _CENTURY < _OLDEST_ENTRY))[:1]:
        raise DataError(
            f"{column.at(row)} may be a child's birth or a centenarian's. Write the year with "
            "four digits."
        )
    return birth
