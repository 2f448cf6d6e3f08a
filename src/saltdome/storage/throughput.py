"""The intrinsic plan under a cap on throughput, which ties every period to every other: a job for HiGHS."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from saltdome.arrays import Floats
from saltdome.storage import piecewise
from saltdome.storage.limits import Limits
from saltdome.storage.ratchets import HIGH, INJECTION, LOW, WITHDRAWAL

GAP = 1e-4
_SECONDS = 60
_SCALE = 1000  # capacity in the programme's units, which puts HiGHS's tolerances far below ours


def plan(limits: Limits, buy: Floats, sell: Floats, uncapped: Floats) -> tuple[Floats, float]:
    """The best inventories, and a proven bound on their value. `uncapped` is the best plan without the cap."""

    def worth(inventory: Floats) -> float:
        added = np.diff(inventory)
        return float(-added @ np.where(added > 0, buy, sell))

    if not limits.ratcheted and (buy >= sell).all() and (linear := solve(limits, buy, sell, None)[0]) is not None:
        return linear, worth(linear)
    # A toll on each unit moved bounds the value, and shows which ratchet rows the best plan is likely to use.
    ones = np.ones(len(buy))
    over, under, bound = uncapped, piecewise.plan(limits, ones, -ones), worth(uncapped)
    for _ in range(30):
        toll = (worth(over) - worth(under)) / (moved(over) - moved(under))
        trial = piecewise.plan(limits, buy + toll, sell - toll)
        bound = min(bound, worth(trial) + toll * (limits.throughput - moved(trial)))
        if bound - worth(under) - toll * (limits.throughput - moved(under)) <= GAP / 100 * abs(bound):
            break
        over, under = (trial, under) if moved(trial) > limits.throughput + limits.tolerance else (over, trial)
    candidates = [under, *(solve(limits, buy, sell, like)[0] for like in (over, under))]
    best = max((found for found in candidates if found is not None), key=worth)
    if bound - worth(best) > GAP * abs(bound):
        found, proven = solve(limits, buy, sell, None)
        found = None if found is None else solve(limits, buy, sell, found)[0]  # clears the integer tolerance
        best, bound = best if found is None else max(best, found, key=worth), min(bound, proven)
    return best, bound


def moved(inventory: Floats) -> float:
    return float(np.abs(np.diff(inventory)).sum())


def solve(limits: Limits, buy: Floats, sell: Floats, like: Floats | None) -> tuple[Floats | None, float]:
    """The mixed-integer programme or, keeping to the ratchet rows and directions of the plan `like`, the linear one."""
    count, unit = len(buy), limits.capacity / _SCALE
    period = np.repeat(np.arange(count), np.diff(limits.spans).ravel())
    pieces = np.concatenate([limits.table(p) for p in range(count)]) / [unit, unit, unit, 1, unit, 1]
    size, one = len(pieces), sparse.eye_array(count)
    before = sparse.eye_array(count, k=-1)
    opening = np.zeros(count)
    opening[0] = limits.opening / unit

    def by_period(weights: Any) -> Any:
        return sparse.coo_array((weights * np.ones(size), (period, np.arange(size))), (count, size))

    # Columns: injection, withdrawal, closing inventory, whether injecting, each piece's choice, the depth into it.
    both_ways, top = (sell > buy).astype(float), _SCALE * one
    rows: list[tuple[list[Any], Any, Any]] = [
        ([-one, one, one - before, None, None, None], opening, opening),
        ([None, None, -before, None, by_period(pieces[:, LOW]), by_period(1)], opening, opening),
        ([None, None, None, None, by_period(1), None], 1, 1),
        ([None] * 4 + [sparse.diags_array(pieces[:, LOW] - pieces[:, HIGH]), sparse.eye_array(size)], -np.inf, 0),
        ([one, None, None, None, *(by_period(-pieces[:, INJECTION + k]) for k in (0, 1))], -np.inf, 0),
        ([None, one, None, None, *(by_period(-pieces[:, WITHDRAWAL + k]) for k in (0, 1))], -np.inf, 0),
        ([one, None, None, -top, None, None], -np.inf, _SCALE * (1 - both_ways)),
        ([None, one, None, top, None, None], -np.inf, _SCALE),
        ([sparse.coo_array(np.ones((1, count)))] * 2 + [None] * 4, 0, limits.throughput / unit),
    ]
    heights = [next(block for block in blocks if block is not None).shape[0] for blocks, _, _ in rows]
    sides = (np.concatenate([np.broadcast_to(row[k], h) for row, h in zip(rows, heights, strict=True)]) for k in (1, 2))
    constraint = LinearConstraint(sparse.block_array([blocks for blocks, _, _ in rows]), *sides)
    least, most = np.zeros(count + size), np.concatenate([both_ways, np.ones(size)])
    if like is not None:
        level = like[period] / unit
        outside = np.maximum(pieces[:, LOW] - level, level - pieces[:, HIGH]).clip(1e-9)
        order = np.lexsort((-pieces[:, INJECTION] - pieces[:, WITHDRAWAL], outside, period))
        chosen = np.isin(np.arange(size), order[np.searchsorted(period, np.arange(count))])
        least = most = np.concatenate([both_ways * (np.diff(like) > 0), chosen])
    bounds = Bounds(
        np.concatenate([np.zeros(2 * count), limits.floor / unit, least, np.zeros(size)]),
        np.concatenate([np.full(2 * count, _SCALE), limits.ceiling / unit, most, np.full(size, _SCALE)]),
    )
    result = milp(
        np.concatenate([buy, -sell, np.zeros(2 * count + 2 * size)]),
        constraints=constraint,
        bounds=bounds,
        integrality=np.concatenate([np.zeros(3 * count), least < most, np.zeros(size)]),
        options={"mip_rel_gap": GAP / 2, "time_limit": _SECONDS},
    )
    if result.x is None:
        return None, np.inf
    closing = np.clip(result.x[2 * count : 3 * count] * unit, limits.floor, limits.ceiling)
    proven = result.fun if result.get("mip_dual_bound") is None else result.mip_dual_bound
    return np.array([limits.opening, *closing]), -proven * unit
