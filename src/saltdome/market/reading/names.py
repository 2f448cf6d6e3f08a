"""Contracts and generics as people spell them."""

import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from saltdome.arrays import Days, Ints, Months
from saltdome.market.reading import dates
from saltdome.market.reading.grid import Column
from saltdome.market.reading.options import MAX_RANK, DateOrder

FIX = "Write a contract like 2026-01, NGF26 or Jan-26."
GAS = "NG"
_CODES = "fghjkmnquvxz"
_GAS_NAME = re.compile(r"(nymex|cme)?(n?ng|(henryhub)?nat(ural)?gas(henryhub)?|henryhub)(nymex)?(futures?)?")
_WRAPPING = re.compile(r"^((chris/)?(cme|nymex)[/_:]|[/@])|(( comb)? comdty|\.nym|\^\d|!)$")
_MONTH, _YEAR, _GAP = rf"(?P<month>{'|'.join(dates.MONTHS)})", r"(?P<year>\d{4}|\d\d)", r"[-/._ ']"
# In order: JUN26 is not root JU, and NG1 is not root N for February.
_SPELLINGS = [
    re.compile(pattern, re.ASCII)
    for pattern in (
        r"(?P<year>\d{4})[-/._m ](?P<month>\d\d?)",
        r"(?P<year>\d{4})(?P<month>\d\d)(\.0|00)?",
        r"(?P<month>\d\d?)[-/.](?P<year>\d{4})",
        rf"((?P<root>[a-z]{{2,3}}|(henry hub )?natural gas( futures?)?){_GAP}+)?{_MONTH}{_GAP}*{_YEAR}",
        rf"(?P<year>\d{{1,2}}|\d{{4}}){_GAP}*{_MONTH}",
        r"(?P<root>[a-z]{2,3})[-_ ](?P<year>\d{4})-?(?P<month>\d\d)",
        r"(?P<root>ng)[-_ ]?c?(?P<rank>\d{1,3})",
        r"r(?P<root>ng)c(?P<rank>\d)(\.d)?",  # EIA's key
        r"((?P<root>natural gas) futures? )?contract (?P<rank>\d{1,3})( \(?(\$|dollars).*)?",
        r"n(?P<root>[a-z]{2})(?P<month>0[1-9]|1[0-2])(?P<year>\d\d)",  # Datastream
        rf"(?P<code>[{_CODES}])(?P<year>\d{{4}})",  # with fewer digits, M1 or Q26 may be a rank or a quarter
        rf"(?P<root>[a-z]{{2,4}}|\d[a-z]|[a-z](?= ))[._ ]?(?P<code>[{_CODES}]) ?(?P<year>\d{{4}}|\d\d?)",
        r"(?P<root>(?!px)[a-z]{2})c?(?P<rank>\d\d?)",
    )
]
_OTHER_TICKER = re.compile(r"(?P<root>.+?) ?\d* (comdty|index|curncy|equity)")


class Name(NamedTuple):
    """A generic has a rank. A contract has a month and a year, of which only the last digits may be known."""

    product: str | None = None
    rank: int = 0
    month: int = 1
    year: int = 0
    cycle: int = 0  # the years after which the spelling repeats: 10, 100, or 0 for never

    @property
    def is_gas(self) -> bool:
        return self.product in (None, GAS)


@lru_cache(maxsize=65536)
def parse(text: str) -> Name | None:
    bare = _WRAPPING.sub("", text.lower())
    for spelling in _SPELLINGS:
        if match := spelling.fullmatch(bare):
            return _name(match.groupdict())
    match = _OTHER_TICKER.fullmatch(text.lower())
    return Name(_product_of(match["root"])) if match and not match["root"].startswith("ng") else None


def _name(parts: dict[str, str]) -> Name | None:
    root = _product_of(parts["root"]) if parts.get("root") else None
    if "rank" in parts:
        return Name(root, int(parts["rank"])) if 1 <= int(parts["rank"]) <= MAX_RANK else None
    month = _CODES.index(parts["code"]) + 1 if "code" in parts else dates.MONTHS.get(parts["month"])
    month, year = month or int(parts["month"]), int(parts["year"])
    cycle = 0 if len(parts["year"]) == 4 else 10 if len(parts["year"]) == 1 and "code" in parts else 100
    return Name(root, 0, month, year, cycle) if 1 <= month <= 12 and (cycle or 1990 <= year < 2200) else None


def product(text: str) -> str:
    """The product that a symbol, ticker or description stands for; empty if it is just a month or a number."""
    name = parse(text)
    return (name.product or "") if name else "" if text.isdecimal() else _product_of(text.removesuffix("=F"))


def _product_of(text: str) -> str:
    return GAS if _GAS_NAME.fullmatch(re.sub("[^a-z0-9]", "", text.lower())) else text.upper()


def read(column: Column, first_date: np.datetime64, order: DateOrder | None) -> list[Name | None]:
    """The name in each of a column's distinct texts, those that Excel turned into dates included."""
    names = [parse(text) for text in column.texts]
    dated = [index for index, text in enumerate(column.texts) if not names[index] and dates.is_date(text)]
    if not dated:
        return names
    ways = dict(
        zip(dates.ORDERS, zip(*(dates.parse(column.texts[index]) for index in dated), strict=True), strict=True)
    )
    readings = {way: _months_meant(days, first_date) for way, days in ways.items() if all(days)}
    found = {months for months in readings.values() if months}
    if len(found) > 1 and order:
        found = {readings[order]}
    if len(found) != 1:
        fix = f"It is not clear which delivery month this date stands for. {FIX} In Excel, format the cells as text."
        column.refuse(np.isin(column.codes, dated), "Add --date-order to say how it is written." if found else fix)
    for index, month in zip(dated, found.pop(), strict=True):
        names[index] = Name(None, 0, month % 12 + 1, month // 12) if 1990 <= month // 12 < 2200 else None
    return names


def _months_meant(days: Sequence[dt.date], first_date: np.datetime64) -> tuple[int, ...]:
    """Months since year 0, or none if it is unclear. Excel makes Jan-26 1 January 2026, or 26 January of this year."""
    as_dated = tuple((day.year + 100 * (day.year < 1990)) * 12 + day.month - 1 for day in days)
    if all(day.day == 1 for day in days) or all((day + dt.timedelta(1)).day == 1 for day in days):
        return as_dated
    if len({day.year for day in days if day.day > 1}) > 1:
        return ()
    pairs = list(zip(days, as_dated, strict=True))
    as_typed = tuple((2000 + day.day) * 12 + day.month - 1 if day.day > 1 else month for day, month in pairs)
    today = int(first_date.astype("M8[M]").astype(int)) + 1970 * 12
    is_a_strip = max(as_typed) - min(as_typed) + 1 == len(set(as_typed))
    no_other_reading = as_typed == as_dated or min(as_dated) < today or len(set(as_dated)) < len(set(as_typed))
    return as_typed if min(as_typed) >= today and is_a_strip and (no_other_reading or min(as_typed) < today + 3) else ()


def resolve(names: Sequence[Name | None], codes: Ints, days: Days) -> tuple[Months, Ints]:
    """The contract or the rank of each cell. NGF6 is the next January of a year ending in 6, seen from its date."""
    table = np.array([(name or Name())[1:] for name in names], np.int32).reshape(-1, 4)
    rank, month, year, cycle = table.T
    months = ((year + np.where(cycle, 2000, 0) - 1970) * 12 + month - 1)[codes]
    if cycle.any():
        earliest = days.astype("M8[M]").astype(int) - np.where(cycle == 100, 120, 0)[codes]
        months = np.where(cycle[codes], earliest + (months - earliest) % np.maximum(12 * cycle, 1)[codes], months)
    contracts, ranks = months.astype("M8[M]"), rank.astype(np.int16)[codes]
    contracts[ranks > 0] = np.datetime64("NaT", "M")
    return contracts, ranks
