"""The chart of what the store holds."""

import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from saltdome.market.coverage import FULL_CURVE, Coverage
from saltdome.report.style import AMBER, NAVY, RED, TEAL


def coverage_chart(coverage: Coverage) -> Figure:
    """Contracts priced on each trading day, with those flagged and the days that have none."""
    days = coverage.days
    figure = Figure(figsize=(10, 4), layout="constrained")
    axes = figure.subplots()
    span = "no prices on a trading day"
    if len(days):
        first, last = days["date"].iloc[[0, -1]]
        span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
        edges = [*days["date"], last + pd.Timedelta(days=1)]
        usable = days["contracts"] - days["suspect"]
        axes.stairs(usable, edges, fill=True, color=TEAL, label="usable")
        axes.stairs(days["contracts"], edges, baseline=usable, fill=True, color=AMBER, label="flagged")
        empty = days["date"][days["contracts"] == 0]
        axes.plot(empty, [0] * len(empty), "|", color=RED, markersize=12, clip_on=False, label="day with no prices")
        axes.set_xlim(edges[0] - pd.Timedelta(days=3), edges[-1] + pd.Timedelta(days=3))
        axes.xaxis.set_major_locator(locator := AutoDateLocator())
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    axes.axhline(FULL_CURVE, color=NAVY, linestyle="--", linewidth=1, label=f"{FULL_CURVE} needed to calibrate")
    axes.set_title(f"{'SYNTHETIC prices' if coverage.synthetic else 'NG settlements'}, {span}", loc="left", color=NAVY)
    axes.set_ylabel("contracts priced")
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure
