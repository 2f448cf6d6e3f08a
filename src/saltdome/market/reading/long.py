"""The long layout: a row for each date and contract. The date, or one generic's rank, may come from an option."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pyarrow as pa

from saltdome.arrays import Bools, Ints, Months
from saltdome.errors import InputError
from saltdome.market import calendar
from saltdome.market.quotes import MARKED_OK, MARKED_SUSPECT, UNMARKED, Quotes
from saltdome.market.reading import dates, headings, names, numbers, rows
from saltdome.market.reading.grid import Column, NoPrices, shown
from saltdome.market.reading.headings import Header
from saltdome.market.reading.names import Name
from saltdome.market.reading.options import Options

_MARKS = {"": UNMARKED, "ok": MARKED_OK, "suspect": MARKED_SUSPECT}
_TITLE_DATE = re.compile(r"(?:(?:trade|trading|settlement|business|curve|valuation) date|as of(?: date)?)\W+(.+)")


def read(header: Header, options: Options) -> Quotes:
    table = header.grid.name
    price_at = header.find(headings.PRICE, options.price_column, "--price-column")
    assert price_at is not None
    date_at = _date_column(header, options)
    contract_at, labels = contract_labels(header, options)
    settles = numbers.read(header.column(price_at))
    gas, left_out = gas_rows(header, labels, np.isfinite(settles.values))
    if not gas.all():
        settles = numbers.read(settles.column.take(gas))
    notes = headings.check_price_heading(table, header.names[price_at]) + left_out

    keys = []
    if date_at is None:
        days = np.full(gas.sum(), _only_date(header, options))
    else:
        date_column = header.column(date_at).take(gas)
        if labels is None or any(name and name.rank for name in map(names.parse, labels.take(gas).texts)):
            rows.refuse_bars(date_column, options.date_order, labels is None or len(labels.take(gas).texts) == 1)
        days, key = rows.date_key(date_column, options.date_order)
        keys.append(key)
    if np.isnat(days).all() and not np.isfinite(settles.values).any():
        raise NoPrices(f"{table} has no prices below its header. Export it again.")

    if labels is not None:
        labels = labels.take(gas)
        known, codes = names.read(labels, dates.earliest(days), options.date_order), labels.codes
        keys.append(rows.Key(labels, labels.where([name is not None for name in known]), names.FIX))
    elif options.rank and keys:
        known, codes = [Name(rank=options.rank)], np.zeros(len(days), np.int8)
    else:
        raise InputError(
            f"{table} does not say which contract its prices are for; its columns are {header}. If it is one generic, "
            "add --rank (1 for the front month); otherwise name the column with --contract-column."
        )

    data = rows.data_rows(header.grid, keys, settles)
    used = gas.copy()
    used[gas] = data
    rows.refuse_slipped(header, used)
    _refuse_other_currencies(header, used)
    if unpriced := np.flatnonzero(np.logical_and.reduce([key.is_read for key in keys]) & ~data).tolist():
        notes.append(
            f"{table}: {len(unpriced):,} rows have no price, the first row {settles.column.rows[unpriced[0]]}."
        )
    contracts, ranks = names.resolve(known, codes[data], days[data])
    parts = (
        f"dates from {'--date or the title' if date_at is None else _called(header, date_at)}",
        f"rank {options.rank}" if contract_at is None else f"contracts from {_called(header, contract_at)}",
        f"prices from {_called(header, price_at)}" + " with decimal commas" * bool(settles.commas.any()),
    )
    return Quotes(
        table,
        f"long: {', '.join(parts)}",
        days[data],
        contracts,
        ranks,
        settles.values[data],
        _marks(header, used),
        settles.column.rows[data],
        last_trades(header, used, contracts, options),
        notes,
        dated_by_option=date_at is None and _title_date(header, options) is None,
    )


def contract_labels(header: Header, options: Options) -> tuple[int | None, Column | None]:
    """The column that names contracts or ranks, if any does."""
    candidates = header.all(headings.CONTRACT)
    if options.contract_column:
        chosen = header.find((), options.contract_column, "--contract-column")
        candidates = [] if chosen is None else [chosen]
    for index in candidates:
        may_be_dated = options.contract_column or not headings.fits(header.names[index], headings.LAST_TRADE)
        if any(names.parse(text) or (may_be_dated and dates.is_date(text)) for text in header.sample(index)):
            return index, header.column(index)
    months, years = header.all(headings.MONTH), header.all(headings.YEAR)
    if months and years:
        return months[0], _joined(header.column(months[0]), header.column(years[0]))
    for index in header.all(headings.RANK):
        column = header.column(index)
        spelled = [f"NG{text}" if text.isdecimal() else text for text in column.texts]
        return index, replace(column, distinct=pa.array(spelled, pa.string()))
    expiries = [index for index in header.all(headings.LAST_TRADE) if header.has_dates(index)]
    if expiries and set(candidates) <= set(expiries):
        return expiries[0], _expiring(header.column(expiries[0]), options)
    if candidates and not options.rank:  # so that the message shows what is in it
        return candidates[0], header.column(candidates[0])
    return None, None


def last_trades(header: Header, used: Bools, contracts: Months, options: Options) -> dict[str, str]:
    """The last trade dates that the used rows give for their contracts."""
    for index in header.all(headings.LAST_TRADE):
        if header.has_dates(index) or headings.standing(header.names[index], headings.LAST_TRADE) == 0:
            column = header.column(index).take(used)
            if all(re.match(numbers.NUMBER, text) and not dates.is_date(text) for text in column.texts):
                continue  # the price of the last trade
            days = dates.read(column, options.date_order)
            column.refuse(np.isnat(days) & numbers.read(column).unreadable, dates.FIX)
            column.refuse(days.astype("M8[M]") > contracts, "That is after the contract's delivery month. Correct it.")
            given = np.flatnonzero(~np.isnat(days) & ~np.isnat(contracts))
            listed, first, each = np.unique(contracts[given], return_index=True, return_inverse=True)
            for cell in given[days[given] != days[given[first]][each]][:1]:
                raise column.fault(cell, f"An earlier row gives {contracts[cell]} another last trade date. Keep one.")
            return dict(zip(map(str, listed), map(str, days[given[first]]), strict=True))
    return {}


def _date_column(header: Header, options: Options) -> int | None:
    index = header.find(headings.DATE, options.date_column, "--date-column")
    return 0 if index is None and not header.names[0] and header.has_dates(0) else index  # an unnamed index


def _only_date(header: Header, options: Options) -> np.datetime64:
    stated = _title_date(header, options)
    if options.date is None and stated is None:
        raise InputError(
            f"{header.grid.name} does not say which day its prices are for; its columns are {header}. "
            "Add --date with the trading day, or name the column of dates with --date-column."
        )
    if options.date is not None and stated is not None and stated != calendar.day(options.date):
        raise InputError(f"{header.grid.name} is dated {stated}, but --date is {options.date}. Correct one of them.")
    return calendar.day(options.date or str(stated))


def _title_date(header: Header, options: Options) -> np.datetime64 | None:
    """The date in a line like `Trade date: 12/15/2025` above the header, if it can be read just one way."""
    for cells in header.grid.head[: max(header.row, 0)]:
        if match := _TITLE_DATE.search(" ".join(filter(None, cells)).lower()):
            ways = dict(zip(dates.ORDERS, dates.parse(match[1]), strict=True))
            found = {date for way, date in ways.items() if date and options.date_order in (None, way)}
            if len(found) == 1 and 1990 <= min(found).year < 2100:
                return calendar.day(min(found))
    return None


def gas_rows(header: Header, labels: Column | None, priced: Bools) -> tuple[Bools, list[str]]:
    """The rows that are not about another product, and a note of those that are."""
    naming = [i for i in header.all(headings.PRODUCT) if labels is None or shown(header.names[i]) != labels.heading]
    verdicts = [(column, [names.product(text) for text in column.texts]) for column in map(header.column, naming[:1])]
    if labels is not None:
        verdicts.append((labels, [(names.parse(text) or Name()).product or "" for text in labels.texts]))
    for index in header.all(("strike(price|px)?|strkpx|putcall",)):
        column = header.column(index)
        verdicts.append((column, ["options" if text.strip("0.-") else "" for text in column.texts]))
    gas, others = np.ones(len(priced), bool), Counter[str]()
    for column, products in verdicts:
        is_other = column.where([product not in ("", names.GAS) for product in products])
        for code, count in enumerate(np.bincount(column.codes[is_other & gas & priced])):
            others[products[code]] += count
        gas &= ~is_other
    if not (others := +others):
        return gas, []
    listed = ", ".join(shown(name) for name, _ in others.most_common(8)) + ", ..." * (len(others) > 8)
    if not (gas & priced).any():
        raise NoPrices(
            f"{header.grid.name} holds no natural gas (NG) futures, only {listed}"
            f"{', which is crude oil' * (set(others) == {'CL'})}. Export NG settlements instead."
        )
    return gas, [f"{header.grid.name}: took NG, and left out {others.total():,} prices of other products: {listed}."]


def _refuse_other_currencies(header: Header, used: Bools) -> None:
    for index in header.all(("currency|ccy|isocurrcode",)):
        column = header.column(index).take(used)
        foreign = [text.upper() not in ("", "USD", "$", "US$") for text in column.texts]
        column.refuse(column.where(foreign), "Prices must be in US dollars (USD). Convert them.")


def _marks(header: Header, used: Bools) -> Ints:
    index = header.find(("quality",))
    if index is None:
        return np.zeros(used.sum(), np.int8)
    column = header.column(index).take(used)
    marks = np.array([_MARKS.get(text.lower().rstrip("."), -1) for text in column.texts], np.int8)[column.codes]
    column.refuse(marks < 0, "Write ok or suspect, or leave the cell empty.")
    return marks


def _joined(months: Column, years: Column) -> Column:
    """A column of months and a column of years, as one of contracts."""
    pairs, codes = np.unique(months.codes.astype(int) * len(years.texts) + years.codes, return_inverse=True)
    spelled = []
    for month, year in (
        (months.texts[m], years.texts[y]) for m, y in zip(*divmod(pairs, len(years.texts)), strict=True)
    ):
        spelled.append(f"NG{month}{year}" if len(month) == 1 and month.isalpha() else f"{month}-{year}".strip("-"))
    return replace(months, codes=codes, distinct=pa.array(spelled, pa.string()))


def _expiring(column: Column, options: Options) -> Column:
    """A column of last trade dates, as one of contracts. A date that is not the calendar's names none."""
    spelled = list(column.texts)
    days = dates.readings(column, options.date_order)[0]
    dated = np.flatnonzero(~np.isnat(days))
    contracts = days[dated].astype("M8[M]") + 1
    for index, contract, last_trade in zip(dated, contracts, calendar.last_trades(contracts), strict=True):
        spelled[index] = str(contract) if days[index] == last_trade else f"{spelled[index]}, not an expiry"
    return replace(column, distinct=pa.array(spelled, pa.string()))


def _called(header: Header, index: int) -> str:
    return shown(header.names[index]) if header.names[index] else f"column {index + 1}"
