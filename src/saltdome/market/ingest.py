"""Taking prices into the store: all of them or none."""

import datetime as dt
import os
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from dataclasses import replace as with_fields

import numpy as np

from saltdome.errors import InputError
from saltdome.market import calendar, database, default, quality
from saltdome.market.changes import Changes, work_out
from saltdome.market.commit import commit
from saltdome.market.quotes import Quotes, from_keys
from saltdome.market.reading import sources as origins
from saltdome.market.reading.options import DateOrder, Options
from saltdome.market.reading.prices import read_expiry_table, read_prices
from saltdome.market.reading.sources import list_sources
from saltdome.market.synthetic import SYNTHETIC_NOTE, synthetic_history

__all__ = ["Ingested", "ingest", "list_sources"]


@dataclass(frozen=True)
class Understood:
    """What was read from one file."""

    source: str
    layout: str
    prices: int
    contracts: int
    first_date: str | None
    last_date: str | None
    last_price: str | None  # the nearest contract on the last date, to check by eye
    sha256: str


@dataclass(frozen=True)
class Ingested:
    """Each price read is added, unchanged or a conflict. `suspect` is how many of the added are flagged."""

    added: int
    unchanged: int
    conflicts: int
    replaced: int
    suspect: int
    first_date: str | None
    last_date: str | None
    revision: int | None  # the store's, afterwards
    sources: tuple[Understood, ...]
    notes: tuple[str, ...]


def ingest(
    *sources: str | os.PathLike[str],
    expiries: str | os.PathLike[str] | None = None,
    date: calendar.DayLike | None = None,
    rank: int | None = None,
    replace: bool = False,
    synthetic: bool = False,
    dry_run: bool = False,
    date_order: DateOrder | None = None,
    date_column: str | None = None,
    contract_column: str | None = None,
    price_column: str | None = None,
    sheet: str | None = None,
) -> Ingested:
    """Store the NG settlements in files, folders or URLs; with none, the default history.

    A file with no dates needs `date`, and one unnamed generic needs `rank`. `synthetic` labels the files as made up;
    with no file it stores the synthetic history. A repeat changes nothing and makes no new revision.
    """
    options = Options(date, rank, date_order, date_column, contract_column, price_column, sheet)
    offers = [read_expiry_table(origins.read_one(expiries), Options(date_order=date_order))] if expiries else []
    notes: list[str] = []
    if sources:
        offers += _read(sources, options, notes)
    elif synthetic:
        offers.append(_synthetic_quotes())
    elif not expiries:
        offers.append(default.default_history())

    with nullcontext() if dry_run else database.sole_writer():
        changes = work_out(offers, synthetic, replace)
        revision = commit(changes) if changes.any and not dry_run else changes.revision

    understood = tuple(map(_understood, changes.sources.values()))
    return Ingested(
        added=len(changes.prices.added),
        unchanged=changes.prices.unchanged,
        conflicts=changes.prices.conflicts,
        replaced=len(changes.prices.replacements),
        suspect=int((~changes.flagged.index.isin(changes.prices.replacements["key"])).sum()),
        first_date=min((each.first_date for each in understood if each.first_date), default=None),
        last_date=max((each.last_date for each in understood if each.last_date), default=None),
        revision=revision or None,
        sources=understood,
        notes=(*notes, *_notes(changes, replace)),
    )


def _read(sources: Sequence[str | os.PathLike[str]], options: Options, notes: list[str]) -> list[Quotes]:
    offers, total = [], 0
    for file in (file for source in sources for file in origins.read(source, notes)):
        is_default = file.sha256 == default.SHA256
        offers.append(default.read_wheel(file.content) if is_default else read_prices(file, options))
        if (total := total + len(offers[-1].dates)) > origins.MAX_ROWS:
            raise InputError(f"{file.name} takes this ingest past {origins.MAX_ROWS:,} prices. Ingest fewer at once.")
    if len(dateless := [quotes.source for quotes in offers if quotes.dated_by_option]) > 1:
        raise InputError(f"{dateless[0]} and {dateless[1]} both lack dates. Ingest each by itself, with its --date.")
    if options.date is not None and not dateless:
        notes.append(f"--date {options.date} was not used: the prices carry their own dates.")
    if options.rank and not any((quotes.ranks == options.rank).all() for quotes in offers):
        notes.append(f"--rank {options.rank} was not used: the prices carry their own contracts or ranks.")
    return offers


def _synthetic_quotes() -> Quotes:
    history = synthetic_history()
    day, contract = np.nonzero(np.isfinite(history.prices))
    columns = history.dates[day], history.contracts[contract], history.prices[day, contract]
    return with_fields(Quotes.of("synthetic history", "made up", *columns), sha256=history.fingerprint)


def _understood(quotes: Quotes) -> Understood:
    if not len(quotes.dates):
        return Understood(quotes.source, quotes.layout, 0, len(quotes.last_trades), None, None, None, quotes.sha256)
    first, last = quotes.dates[0], quotes.dates[-1]
    front = np.searchsorted(quotes.dates, last)
    sample = f"{quotes.contracts[front]} at {quotes.settles[front]:g}"
    contracts = len(np.unique(quotes.contracts))
    return Understood(
        quotes.source, quotes.layout, len(quotes.dates), contracts, str(first), str(last), sample, quotes.sha256
    )


def _notes_on_dates(quotes: Quotes) -> Iterator[str]:
    first, last = quotes.dates[[0, -1]]
    days = calendar.trading_days(first, last)
    if len(skipped := days[quotes.dates[np.searchsorted(quotes.dates, days)] != days]):
        yield f"{quotes.source}: no prices on {len(skipped):,} of its trading days; the first is {skipped[0]}."
    if last > calendar.day(dt.date.today()) + 1:
        yield f"{quotes.source}: its dates run into the future, to {last}. Check them."


def _notes(changes: Changes, replace: bool) -> Iterator[str]:
    if changes.synthetic:
        yield SYNTHETIC_NOTE
    for quotes in changes.sources.values():
        yield from quotes.notes
        if len(quotes.dates):
            yield from _notes_on_dates(quotes)
    yield from changes.notes
    for code, keys in changes.flagged.groupby(changes.flagged).groups.items():
        (date,), (contract,) = from_keys(np.array([min(keys)]))
        rule = quality.RULES[code - 1]
        yield f"Flagged {len(keys):,} as {rule} ({quality.REASONS[rule]}); the first is {contract} on {date}."
    if len(losers := changes.prices.losers):
        worst = losers.iloc[[np.argmax(np.abs(losers["settle"] - losers["kept"]))]]
        (date,), (contract,) = from_keys(worst["key"].to_numpy())
        yield (
            f"{changes.prices.conflicts:,} prices conflict with earlier ones; the widest is {contract} on {date}, "
            f"where {worst['kept'].item():g} stands and {worst['settle'].item():g} does not. "
            + ("The old prices stay on record." if replace else "The earlier prices stay; --replace takes the new.")
        )
    if changes.prices.remarked and not replace:
        yield f"{changes.prices.remarked:,} stored prices have another quality mark here; --replace takes these marks."
