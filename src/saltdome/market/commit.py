"""Writing an ingest's changes to the store, as one new revision."""

import datetime as dt
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from saltdome.market import database, quality
from saltdome.market.changes import Changes
from saltdome.market.quotes import from_keys
from saltdome.market.store import PRODUCT


def commit(changes: Changes) -> int:
    """Returns the new revision. The caller has been the sole writer since the changes were worked out."""
    revision = changes.revision + 1
    prices, flags, expiries = changes.prices, changes.flags, _expiry_rows(changes)
    now = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    with database.writing() as connection:

        def run(query: str, batch: pa.Table, **parameters: Any) -> None:
            connection.register("batch", batch)
            database.run(connection, query, revision=revision, **parameters)

        database.run(connection, "add_ingest", revision=revision, ingested_at=now, saltdome_version=version("saltdome"))
        if changes.clears:
            database.run(connection, "end_all_prices", product=PRODUCT, revision=revision)
            database.run(connection, "end_all_flags", product=PRODUCT, revision=revision)
        run("add_sources", _source_rows(changes))
        run("end_prices", _dated(prices.replacements), product=PRODUCT)
        run("add_prices", _dated(prices.replacements), product=PRODUCT)
        run("add_prices", _dated(prices.added), product=PRODUCT)
        run("end_flags", _dated(flags), product=PRODUCT)
        run("add_flags", _dated(flags[flags["rule"] > 0]), product=PRODUCT, rules=quality.RULES)
        run("end_expiries", expiries, product=PRODUCT)
        run("add_expiries", expiries, product=PRODUCT)
        run("add_conflicts", _dated(changes.new_conflicts), product=PRODUCT)
    return revision


def _dated(table: pd.DataFrame) -> pa.Table:
    dates, contracts = from_keys(table["key"].to_numpy())
    others = {name: table[name].to_numpy() for name in table if name != "key"}
    return pa.table({"date": dates, "contract": contracts.astype("M8[D]"), **others})


def _source_rows(changes: Changes) -> pa.Table:
    """The sources that bring something new."""
    tables = (changes.prices.added, changes.prices.replacements, changes.new_conflicts)
    used = {*changes.expiries.sources.values()}.union(*(table["source"].unique() for table in tables))
    return pa.Table.from_pylist(
        [
            {"source": n, "name": q.source, "layout": q.layout, "sha256": q.sha256, "synthetic": changes.synthetic}
            for n, q in changes.sources.items()
            if n in used
        ]
    )


def _expiry_rows(changes: Changes) -> pa.Table:
    known, sources = changes.expiries.known, changes.expiries.sources
    return pa.table(
        {
            "contract": np.array(list(known), "M8[M]").astype("M8[D]"),
            "last_trade": np.array(list(known.values()), "M8[D]"),
            "source": np.array([sources.get(contract, 0) for contract in known], int),
        }
    )
