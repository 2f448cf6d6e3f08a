"""Scale a model so that it expects to gain from planning again just what history gave.

Extrinsic value is the sum of those gains, so this matches the one moment that the value rests on. A gain is the new
curve's intrinsic value less the old plan's value on it, over the mean price, for the paper's lease.
"""

from functools import cache

import numpy as np

from saltdome.arrays import Floats
from saltdome.compiled import LANES, PAIRS, f32
from saltdome.errors import MissingPrices
from saltdome.market.curve import Curve
from saltdome.model.calibration import RANKS, TRADING_YEAR, Returns
from saltdome.model.factors import FactorModel
from saltdome.storage import threshold
from saltdome.storage.discount import PAPER_RATE, RateCurve
from saltdome.storage.lease import PAPER_LEASE
from saltdome.storage.schedule import Schedule, schedule_of

MONTH = 21  # trading days between plans
_SAMPLED_EVERY = 10  # the model's gain is smooth in the curve; history's is taken from every day
_SCALES = (0.01, 10.0)


def matched_scale(model: FactorModel, monthly: Returns) -> float:
    """The multiple of the loadings at which the model's mean gain over a month is that of the `monthly` returns."""
    opening = monthly.opening[:, :, None].astype(f32)
    realised = realised_gain(monthly)
    dates, opening = monthly.dates[::-_SAMPLED_EVERY], opening[::-_SAMPLED_EVERY]
    loadings = np.stack([model.before(date, RANKS) for date in dates]).astype(f32) * f32(np.sqrt(MONTH / TRADING_YEAR))
    # Each factor's draws are the same whatever the number of factors.
    normals = np.random.default_rng(0).standard_normal((model.factors, len(dates), PAIRS), f32).transpose(1, 0, 2)
    shocks = loadings @ np.concatenate([normals, -normals], axis=2)
    variances = (loadings**2).sum(axis=2, keepdims=True)
    old_plans = _plans(np.repeat(opening, LANES, axis=2))

    def expected(scale: float) -> float:
        curves = opening * np.exp(f32(scale) * shocks - f32(scale**2 / 2) * variances)
        return float(((_worth(_plans(curves), curves) - _worth(old_plans, curves)) / opening.mean(axis=1)).mean())

    # The gain grows as a power of the scale, between the first and the second or so: a secant on logs is quick.
    scale, power, gain = 1.0, 1.5, expected(1.0)
    for _ in range(20):
        if min(gain, realised) <= 0:
            break
        if abs(gain / realised - 1) < 1e-3:
            return scale
        better = float(np.clip(scale * (realised / gain) ** (1 / power), *_SCALES))
        if better == scale:
            break
        found = expected(better)
        power = float(np.clip(np.log(max(found, 1e-12) / gain) / np.log(better / scale), 0.5, 6))
        scale, gain = better, found
    raise MissingPrices(
        f"From {monthly.dates[0]} to {monthly.dates[-1]}, no scale of the model matches the realised gain from planning "
        f"again ({realised:.2g} of the price a month). Use more factors, or give --volatility-scale a number."
    )


def realised_gain(monthly: Returns) -> float:
    def in_lanes(curves: Floats) -> Floats:
        padded = np.pad(curves, [(0, -len(curves) % LANES), (0, 0)], "edge")
        return np.ascontiguousarray(padded.reshape(-1, LANES, RANKS).transpose(0, 2, 1), f32)

    old, new = in_lanes(monthly.opening), in_lanes(monthly.opening * np.exp(monthly.values))
    gains = (_worth(_plans(new), new) - _worth(_plans(old), new)) / old.mean(axis=1)
    return float(gains.ravel()[: len(monthly.dates)].mean())


@cache
def _lease() -> Schedule:
    """The paper's lease; any date gives it nearly the same discounting."""
    flat = Curve.from_prices("2006-06-01", {str(np.datetime64("2006-07") + n): 1.0 for n in range(RANKS)})
    return schedule_of(PAPER_LEASE, flat, RateCurve.of(PAPER_RATE))


def _plans(curves: Floats) -> Floats:
    """`added[block, month, lane]` under each curve's intrinsic plan."""
    lease, inventory = _lease(), np.zeros((len(curves), RANKS + 1, LANES), f32)
    threshold.plan_each(inventory, curves, threshold.terms_of(lease.limits, lease.lines), lease.stage_of)
    return np.diff(inventory, axis=1)


def _worth(added: Floats, curves: Floats) -> Floats:
    lines, bought = _lease().lines.astype(f32), np.maximum(added, 0)
    sold = bought - added
    return lines[2] @ (sold * curves) + lines[3] @ sold - lines[0] @ (bought * curves) - lines[1] @ bought
