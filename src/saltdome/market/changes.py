"""What an ingest would change in the store. Working it out writes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from saltdome.arrays import Days, Months
from saltdome.errors import InputError
from saltdome.market import calendar, database, quality, store
from saltdome.market.expiries import Expiries
from saltdome.market.quotes import UNMARKED, Quotes, from_keys, to_keys
from saltdome.market.store import PRODUCT, SAME_PRICE

_ALL_TIME = (np.datetime64("1900-01-01"), np.datetime64("2200-01-01"))


@dataclass(frozen=True, eq=False)
class Merge:
    """Offered prices set against stored ones. Tables have the columns key, settle, mark and source."""

    current: pd.DataFrame  # every price as it will stand, in order of key
    added: pd.DataFrame
    replacements: pd.DataFrame
    losers: pd.DataFrame  # prices that differ from the current one, which is in the column `kept`
    unchanged: int
    conflicts: int
    remarked: int  # equal prices whose quality mark differs from the stored one


@dataclass(frozen=True, eq=False)
class Changes:
    revision: int  # the store's, before these changes
    sources: dict[int, Quotes]
    synthetic: bool
    clears: bool  # real prices take the place of synthetic ones
    prices: Merge
    new_conflicts: pd.DataFrame
    flags: pd.DataFrame  # key and rule of the prices whose flag changes; rule 0 lifts one
    flagged: pd.Series  # the rule that each added or replacing price breaks, by key
    expiries: Expiries  # just those that change
    notes: list[str]

    @property
    def any(self) -> bool:
        news = (self.prices.added, self.prices.replacements, self.new_conflicts, self.expiries.sources)
        return any(map(len, news))


def work_out(offers: Sequence[Quotes], synthetic: bool, replace: bool) -> Changes:
    with database.reading() as connection:
        revision, last_source, count = database.row(connection, "state", product=PRODUCT)
        (was_synthetic,) = database.row(connection, "is_synthetic", product=PRODUCT, revision=revision)
        old_expiries = store.read_expiries(connection, revision)
    mixes = count > 0 and was_synthetic != synthetic and any(len(quotes.dates) for quotes in offers)
    if mixes and (synthetic or not replace):
        raise _mixing_error(synthetic)

    sources = dict(enumerate(offers, last_source + 1))
    expiries, notes = _merge_expiries(old_expiries, sources, replace)
    sources = {number: quotes.by_contract(expiries) for number, quotes in sources.items()}
    offered = pd.concat([_table(quotes, number) for number, quotes in sources.items()], ignore_index=True)
    dates, contracts = from_keys(offered["key"].to_numpy())
    new_expiries = _changed_expiries(old_expiries, expiries, contracts)

    # A price bears on the flags of the days that follow it, and an expiry on any of its contract's.
    moved = any(old_expiries.known.get(contract, date) != date for contract, date in new_expiries.known.items())
    first, last = _ALL_TIME if moved or not len(dates) else (dates.min(), _shift(dates.max(), 1))
    stored = _read("prices_between", first if first == _ALL_TIME[0] else _shift(first, -1), last)
    old_flags = _read("flags_between", first, last, rules=quality.RULES)
    if mixes:
        stored, old_flags = stored[:0], old_flags[:0]
        notes.append("The synthetic prices give way to these. Earlier revisions still hold them.")

    prices = merge(stored, offered, replace)
    keys, settles, marks = (prices.current[name].to_numpy() for name in ("key", "settle", "mark"))
    codes, spared = quality.check(keys, settles, marks, expiries)
    rules = pd.Series(codes, keys)[from_keys(keys)[0] >= first]
    changed = rules[rules != old_flags.set_index("key")["rule"].reindex(rules.index, fill_value=0)]
    is_new = prices.current["source"].to_numpy() > last_source
    if spared_now := int((spared & is_new).sum()):
        notes.append(f"{spared_now:,} prices look stale or noisy, but their source marks them ok, so they are used.")

    seen = _read("conflicts_between", first, last)
    losers = prices.losers.drop_duplicates(["key", "settle"]).merge(seen, how="left", indicator=True)
    return Changes(
        revision,
        sources,
        synthetic,
        mixes,
        prices,
        new_conflicts=losers[losers.pop("_merge") == "left_only"],
        flags=changed.rename_axis("key").reset_index(name="rule"),
        flagged=pd.Series(codes, keys)[is_new & (codes > 0)],
        expiries=new_expiries,
        notes=notes,
    )


def merge(stored: pd.DataFrame, offered: pd.DataFrame, replace: bool) -> Merge:
    """The first price for a date and contract stays; with `replace`, the last one does."""
    rows = pd.concat([stored, offered], ignore_index=True)
    order = np.argsort(rows["key"].to_numpy(), kind="stable")
    rows, is_offer = rows.take(order).reset_index(drop=True), order >= len(stored)
    keys, settles, marks = (rows[name].to_numpy() for name in ("key", "settle", "mark"))
    is_first = np.diff(keys, prepend=-1) != 0
    firsts, lasts = np.flatnonzero(is_first), np.flatnonzero(np.diff(keys, append=-1))
    group = np.cumsum(is_first) - 1
    disagrees = np.abs(settles - settles[firsts][group]) > SAME_PRICE
    remarked = ~disagrees & (marks != UNMARKED) & (marks != marks[firsts][group])
    winners = np.where((disagrees | remarked)[lasts], lasts, firsts) if replace else firsts
    kept = settles[winners][group]
    lost = np.abs(settles - kept) > SAME_PRICE
    return Merge(
        current=rows.take(winners),
        added=rows.take(winners[is_offer[firsts]]),
        replacements=rows.take(winners[~is_offer[firsts] & (winners != firsts)]),
        losers=rows[lost].assign(kept=kept[lost]),
        unchanged=int((~is_first & ~disagrees).sum()),
        conflicts=int(disagrees.sum()),
        remarked=int(remarked.sum()),
    )


def _merge_expiries(old: Expiries, sources: dict[int, Quotes], replace: bool) -> tuple[Expiries, list[str]]:
    """A table wins over the calendar. Between two tables, the first stays unless `replace`."""
    origins = dict(old.sources)
    known = {contract: old.known[contract] for contract in origins}
    notes = []
    for number, quotes in sources.items():
        disputed = [contract for contract, date in quotes.last_trades.items() if known.get(contract, date) != date]
        if disputed:
            notes.append(
                f"{quotes.source}: {len(disputed)} last trade dates differ from stored ones, such as {disputed[0]}: "
                f"{quotes.last_trades[disputed[0]]} against {known[disputed[0]]}. "
                + ("They replace them." if replace else "The stored ones stay; --replace takes these instead.")
            )
        by_rule = map(str, calendar.last_trades(np.array(list(quotes.last_trades), "M8[M]")))
        given = zip(quotes.last_trades.items(), by_rule, strict=True)
        moved = [contract for (contract, date), usual in given if contract not in known and date != usual]
        if moved:
            notes.append(
                f"{quotes.source}: {len(moved)} last trade dates overrule the calendar, such as {moved[0]} on "
                f"{quotes.last_trades[moved[0]]}. Ingest again, with --replace, any generics stored earlier."
            )
        for contract, date in quotes.last_trades.items():
            if contract not in known or (replace and contract in disputed):
                known[contract], origins[contract] = date, number
        if quotes.last_trades:
            Expiries(known).check_order(quotes.source)
    return Expiries(known, origins), notes


def _changed_expiries(old: Expiries, new: Expiries, offered: Months) -> Expiries:
    """The dates to write, so that the store has one for each contract from its first to its last."""
    named = np.concatenate([np.array([*old.known, *new.known], "M8[M]"), offered])
    contracts = np.arange(named.min(), named.max() + 1)
    known = {
        contract: date
        for contract, date in zip(map(str, contracts), map(str, new.of(contracts)), strict=True)
        if (date, new.sources.get(contract)) != (old.known.get(contract), old.sources.get(contract))
    }
    return Expiries(known, {contract: source for contract, source in new.sources.items() if contract in known})


def _table(quotes: Quotes, source: int) -> pd.DataFrame:
    keys = to_keys(quotes.dates, quotes.contracts)
    return pd.DataFrame({"key": keys, "settle": quotes.settles, "source": np.int32(source), "mark": quotes.marks})


def _read(query: str, first: np.datetime64, last: np.datetime64, **parameters: Any) -> pd.DataFrame:
    with database.reading() as connection:
        span = {"first": first.item(), "last": last.item()}
        columns: dict[str, Any] = database.run(connection, query, product=PRODUCT, **span, **parameters).fetchnumpy()
    return pd.DataFrame({"key": to_keys(columns.pop("date"), columns.pop("contract")), **columns})


def _shift(date: Days | np.datetime64, direction: int) -> np.datetime64:
    return calendar.shift_trading_days(date, direction * quality.MEMORY)


def _mixing_error(synthetic: bool) -> InputError:
    if synthetic:
        return InputError(
            f"The store {database.path()} holds real prices, and synthetic ones must not mix with them. "
            "Point SALTDOME_HOME at another folder."
        )
    return InputError(
        f"The store {database.path()} holds synthetic prices, and real ones must not mix with them. Add --replace to "
        "retire the synthetic prices, or --synthetic if these are made up too, or point SALTDOME_HOME elsewhere."
    )
