"""NYMEX trading days and the last trade dates of Henry Hub futures (NG)."""

import datetime as dt
from functools import cache
from typing import Any

import holidays
import numpy as np

from saltdome.arrays import Bools, Days, Months

DayLike = str | dt.date | np.datetime64

# NYMEX keeps the New York Stock Exchange's holidays, but for these days.
_OPEN_WHEN_NYSE_CLOSED = ("2001-09-14", "2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09")
_CLOSED_WHEN_NYSE_OPEN = (
    *("1997-11-28", "1998-11-27", "1999-11-26", "1999-12-31", "2000-01-03", "2000-07-03", "2000-11-24"),
    *("2001-11-23", "2001-12-24", "2002-07-05", "2002-11-29", "2003-11-28", "2003-12-26", "2004-01-02"),
    *("2004-11-26", "2004-12-31", "2005-11-25", "2006-07-03"),
)

# Contracts that did not stop on the third-last business day of the month before delivery.
_EXCEPTIONS = {
    "1997-01": "1996-12-24",
    "1997-02": "1997-01-27",
    "1997-03": "1997-02-24",
    "1997-04": "1997-03-24",
    "1997-05": "1997-04-25",
    "1997-07": "1997-06-27",
    "2008-12": "2008-11-24",
    "2009-12": "2009-11-24",
    "2010-12": "2010-11-24",
    "2011-01": "2010-12-28",
}


def day(value: DayLike) -> np.datetime64:
    return np.datetime64(value).astype("M8[D]")


def month(value: DayLike) -> np.datetime64:
    return np.datetime64(value).astype("M8[M]")


def add_years(date: np.datetime64, years: int) -> np.datetime64:
    """The same day of the year; 29 February becomes the 28th."""
    target = month(date) + 12 * years
    return min(day(target) + (day(date) - day(month(date))), day(target + 1) - 1)


@cache
def _business_days() -> np.busdaycalendar:
    nyse = {str(date) for date in holidays.financial_holidays("XNYS", years=range(1990, 2101))}
    return np.busdaycalendar(holidays=sorted(nyse.difference(_OPEN_WHEN_NYSE_CLOSED).union(_CLOSED_WHEN_NYSE_OPEN)))


def is_trading_day(days: Any) -> Bools:
    return np.is_busday(days, busdaycal=_business_days())


def trading_days(first: np.datetime64, last: np.datetime64) -> Days:
    """Every trading day from `first` to `last`, both included."""
    days = np.arange(day(first), day(last) + 1)
    return days[is_trading_day(days)]


def shift_trading_days(days: Any, count: int) -> Any:
    """The trading day `count` after each day (before it, if negative); a closed day counts as the next open one."""
    return np.busday_offset(days, count, roll="forward", busdaycal=_business_days())


def last_trades(contracts: Months) -> Days:
    """Each contract's last trade date."""
    dates = shift_trading_days(contracts.astype("M8[D]"), -3)
    for contract, date in _EXCEPTIONS.items():
        dates[contracts == month(contract)] = day(date)
    return dates
