"""Twelve monthly principal component analyses of futures returns (§6.1)."""

import calendar as names
from dataclasses import dataclass

import numpy as np

from saltdome.arrays import Days, Floats, Ints
from saltdome.errors import InputError, MissingPrices
from saltdome.market import calendar
from saltdome.market.history import History
from saltdome.model.factors import FactorModel

RANKS = 23
TRADING_YEAR = 252
FEWEST_DAYS = 10


@dataclass(frozen=True, eq=False)
class Returns:
    """Log changes `[day, rank]` of single contracts, filed under the later day."""

    dates: Days
    values: Floats
    opening: Floats  # the prices that they start from
    incomplete: int  # days left out for a missing price
    suspect: int  # days left out for a flagged one


def returns(
    history: History, first: np.datetime64, last: np.datetime64, horizon: int = 1, admit_suspect: bool = False
) -> Returns:
    """Returns over `horizon` trading days that end from `first` to `last`."""
    later = np.flatnonzero((history.dates >= first) & (history.dates <= last))
    starts = calendar.shift_trading_days(history.dates[later], -horizon)
    earlier = np.searchsorted(history.dates, starts)
    columns = np.searchsorted(history.last_trades, history.dates[later])[:, None] + np.arange(RANKS)
    complete = (history.dates[earlier] == starts) & (columns[:, -1] < len(history.contracts))
    # Were the front contract absent from the whole history, every rank would be out by one.
    complete &= history.dates[later] > calendar.last_trades(history.contracts[:1] - 1)[0]
    columns = np.minimum(columns, len(history.contracts) - 1)
    rows = np.stack([earlier, later])[:, :, None]
    prices = history.prices[rows, columns]
    complete &= np.isfinite(prices).all(axis=(0, 2))
    flagged = complete & history.suspect[rows, columns].any(axis=(0, 2)) & (not admit_suspect)
    used = complete & ~flagged
    for end, day, rank in np.argwhere((prices <= 0) & used[:, None])[:1]:
        raise MissingPrices(
            f"{history.contracts[columns[day, rank]]} settled at {prices[end, day, rank]:g} on "
            f"{history.dates[rows[end, day, 0]]}, but the lognormal model needs positive prices. "
            "Correct it with `saltdome ingest --replace`, or calibrate on other dates."
        )
    changes = np.log(prices[1, used] / prices[0, used])
    return Returns(history.dates[later[used]], changes, prices[0, used], int((~complete).sum()), int(flagged.sum()))


def calibrate(
    history: History,
    first: calendar.DayLike | None = None,
    last: calendar.DayLike | None = None,
    *,
    horizon: int = 1,
    pooling: float = 0.0,
    admit_suspect: bool = False,
) -> FactorModel:
    """All 23 factors. Loading = component × √(eigenvalue × 252 / horizon).

    `pooling` is the weight in each month's covariance of the average over all twelve.
    """
    from sklearn.decomposition import PCA  # a second to import, which a saved model need not pay

    start = history.dates[0] if first is None else calendar.day(first)
    end = history.dates[-1] if last is None else calendar.day(last)
    if start > end and first is not None and last is not None:
        raise InputError(f"The calibration runs from {start} back to {end}. Put --from before --to.")
    sample = returns(history, start, end, horizon, admit_suspect)
    months = sample.dates.astype("M8[M]").astype(int) % 12
    days = np.bincount(months, minlength=12)
    if days.min() < FEWEST_DAYS:
        raise MissingPrices(
            f"From {start} to {end}, {names.month_name[days.argmin() + 1]} has {days.min()} usable days of returns and "
            f"needs {FEWEST_DAYS} ({sample.incomplete} days lack one of the first {RANKS} contracts, and "
            f"{sample.suspect} rest on suspect prices). Ingest more history, or calibrate on a longer range."
        )
    loadings, explained = np.zeros((12, RANKS, RANKS)), np.zeros((12, RANKS))
    for month in range(12):
        changes = _pooled(sample.values, months, month, pooling) if pooling else sample.values[months == month]
        if np.ptp(changes, axis=0).any():
            count = min(RANKS, len(changes) - 1)  # centring costs one
            pca = PCA(count, svd_solver="full").fit(changes)
            signed = pca.components_.T * np.where(pca.components_[:, 0] < 0, -1, 1)
            loadings[month, :, :count] = signed * np.sqrt(pca.explained_variance_ * TRADING_YEAR / horizon)
            explained[month, :count] = pca.explained_variance_ratio_
    origin = {
        "calibration": "paper",
        "from": str(max(start, history.dates[0])),
        "to": str(min(end, history.dates[-1])),
        "horizon": horizon,
        "pooling": pooling,
        "days_incomplete": sample.incomplete,
        "days_suspect": sample.suspect,
        "synthetic": history.synthetic,
    }
    notes = ["The model is calibrated on synthetic prices."] * history.synthetic
    notes += ["Suspect prices were admitted to the calibration."] * admit_suspect
    if (left_out := sample.incomplete + sample.suspect) > days.sum() / 10:
        notes.append(f"The calibration left out {left_out} days for missing or suspect prices, and used {days.sum()}.")
    return FactorModel(loadings, explained, tuple(map(int, days)), origin, tuple(notes))


def _pooled(changes: Floats, months: Ints, month: int, pooling: float) -> Floats:
    """Every day's returns, weighted so that their covariance is the pooled one."""
    means = np.stack([changes[months == m].mean(axis=0) for m in range(12)])
    weights = (pooling / 12 + (1 - pooling) * (months == month)) / (np.bincount(months)[months] - 1)
    return (changes - means[months]) * np.sqrt(weights * (len(changes) - 1))[:, None]
