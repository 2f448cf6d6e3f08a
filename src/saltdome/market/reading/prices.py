"""The one reader: from a file to the gas prices in it, whatever its layout."""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np

from saltdome.market.quotes import Quotes
from saltdome.market.reading import dates, formats, headings, long, names, rows, wide
from saltdome.market.reading.grid import Grid, NoPrices, shown
from saltdome.market.reading.headings import find_header
from saltdome.market.reading.options import Options
from saltdome.market.reading.sources import File

T = TypeVar("T")
_NAMES_A_CONTRACT = (*headings.CONTRACT, *headings.RANK)


def read_prices(file: File, options: Options) -> Quotes:
    """All the sheets that hold gas futures, as one. A table of expiries comes back with no prices."""
    parts, notes = each_sheet(file, options, read_grid)
    quotes = Quotes.joined(parts)
    if len(parts) > 1:
        quotes = replace(quotes, source=file.name, layout=f"{len(parts)} sheets; the first is {quotes.layout}")
    return replace(quotes, notes=[*quotes.notes, *notes], sha256=file.sha256)


def read_expiry_table(file: File, options: Options) -> Quotes:
    parts, _ = each_sheet(file, options, _expiry_table)
    return replace(Quotes.joined(parts), sha256=file.sha256)


def each_sheet(file: File, options: Options, read: Callable[[Grid, Options], T]) -> tuple[list[T], list[str]]:
    """What `read` finds in each sheet, and a note for each sheet in which it finds nothing."""
    found, refusals = [], {}
    for grid in formats.grids(file, options.sheet):
        try:
            found.append(read(grid, options))
        except NoPrices as refusal:
            refusals[grid] = refusal
    if not found:
        raise refusals[max(refusals, key=lambda grid: sum(map(len, grid.cells)))]
    return found, [f"{grid.name}: left out, as it holds no daily NG futures." for grid in refusals if grid.cells]


def read_grid(grid: Grid, options: Options) -> Quotes:
    quotes = _by_layout(grid, options)
    if not len(quotes.dates) and not quotes.last_trades:
        raise NoPrices(f"{grid.name} has no prices below its header. Export it again.")
    return quotes


def _by_layout(grid: Grid, options: Options) -> Quotes:
    header = find_header(grid, headings.PRICE, _NAMES_A_CONTRACT, price_column=options.price_column)
    if header and (header.all(_NAMES_A_CONTRACT) or options.contract_column):
        return long.read(header, options)
    if not options.contract_column and (quotes := wide.read(grid, options)):
        return quotes
    if header := header or find_header(grid, headings.PRICE):
        return long.read(header, options)
    header = find_header(grid, headings.CONTRACT, headings.LAST_TRADE)
    if header and not header.all((*headings.DATE, *headings.NOT_PRICE)) and not options.price_column:
        return _expiry_table(grid, options)
    header = find_header(grid, (*headings.DATE, *headings.CONTRACT))
    if header and sum(map(any, grid.head[header.row + 1 :])) == 0:
        raise NoPrices(f"{grid.name} has no prices below its header. Export it again.")
    first_row = next((cells for cells in grid.head if any(cells)), [])
    seen = f"its columns are {header}" if header else f"it starts with {shown(', '.join(filter(None, first_row)))}"
    missing = f"column {options.price_column!r}" if options.price_column else "column of futures settlements"
    raise NoPrices(
        f"{grid.name}: found no {missing}; {seen}. Head the columns date, contract and settle (or price), or name "
        "them with --date-column, --contract-column and --price-column."
    )


def _expiry_table(grid: Grid, options: Options) -> Quotes:
    header = find_header(grid, headings.CONTRACT, headings.LAST_TRADE)
    _, labels = long.contract_labels(header, Options()) if header else (None, None)
    if header is None or labels is None:
        raise NoPrices(f"{grid.name}: found no columns contract and last_trade. Put those names above the expiries.")
    column = header.column(header.all(headings.LAST_TRADE)[0])
    gas, notes = long.gas_rows(header, labels, column.where([dates.is_date(text) for text in column.texts]))
    labels, column = labels.take(gas), column.take(gas)
    days, key = rows.date_key(column, options.date_order)
    known = names.read(labels, dates.earliest(days), options.date_order)
    is_named = labels.where([name is not None and not name.rank for name in known])
    labels.refuse(key.is_read & ~is_named, names.FIX)
    column.refuse(is_named & ~key.is_read, dates.FIX)
    if not is_named.any():
        raise NoPrices(f"{grid.name} has no expiries below its header. Add rows like 2026-01,2025-12-29.")
    used = gas.copy()
    used[gas] = is_named
    contracts, _ = names.resolve(known, labels.codes[is_named], days[is_named])
    quotes = Quotes.of(grid.name, "expiry table", days[:0], contracts[:0], np.empty(0))
    return replace(quotes, last_trades=long.last_trades(header, used, contracts, options), notes=notes)
