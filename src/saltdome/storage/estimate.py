"""Monte Carlo estimates of a policy's value and pathwise deltas (eq. 12), from any number of states at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from saltdome import threads
from saltdome.arrays import Floats, Ints
from saltdome.compiled import LANES, PAIRS, f32, summing_kernel
from saltdome.model.paths import Chunk, Paths
from saltdome.storage.policy import Policy, Rollout, State

_EXPOSURE, _EXPOSURE_SQUARED = range(2)
# Cash to take off each path, `[block, lane]`. It must average zero: then it changes the noise and not the value.
Control = Callable[[Floats, Rollout], Floats]


@dataclass(frozen=True, eq=False)
class Estimate:
    """Means over paths, of the stages from the state's on. Money is discounted to the schedule's date."""

    value: float
    standard_error: float
    deltas: Floats  # by contract
    delta_errors: Floats
    injected: Floats  # by period
    withdrawn: Floats


def estimate(policy: Policy, paths: Paths, state: State, control: Control | None = None) -> Estimate:
    total, by_stage, by_period = (part[0] / paths.pairs for part in _sums(policy, paths, [state], control))
    exposure = by_stage[_EXPOSURE]
    return Estimate(
        float(total[0]),
        float(standard_error(total[0], total[1], paths.pairs)),
        exposure / state.prices,
        standard_error(exposure, by_stage[_EXPOSURE_SQUARED], paths.pairs) / state.prices,
        *by_period,
    )


def deltas_at(policy: Policy, paths: Paths, states: Sequence[State]) -> Floats:
    """`deltas[state, contract]`, each in money of its own date (eq. 5). All states share one set of ratios."""
    exposure = _sums(policy, paths, states, None)[1][:, _EXPOSURE] / paths.pairs
    discounts = policy.schedule.discount(np.array([state.date for state in states]))
    return exposure / np.array([state.prices for state in states]) / discounts[:, None]


def standard_error(mean: Floats, mean_square: Floats, count: int) -> Floats:
    variance = mean_square - mean**2
    return np.sqrt(np.where(variance > 1e-13 * mean_square, variance, 0) / (count - 1))  # less is cancellation


def pair_means(by_lane: Floats, chunk: Chunk) -> Floats:
    """From `[block, lane]` to the mean of each antithetic pair that counts."""
    return (by_lane[:, :PAIRS] + by_lane[:, PAIRS:]).ravel()[: chunk.pairs] / 2


def _sums(policy: Policy, paths: Paths, states: Sequence[State], control: Control | None) -> list[Floats]:
    schedule = policy.schedule
    lines, count = schedule.lines.astype(f32), len(states)
    order = sorted(range(count), key=lambda i: states[i].date)  # a restarted step is then never needed whole again

    def blank() -> list[Floats]:
        return [np.zeros((count, 2)), np.zeros((count, 2, len(schedule.prices))), np.zeros((count, 2, lines.shape[1]))]

    def over(chunk: Chunk) -> list[Floats]:
        ratios, starts = paths.ratios(chunk), list(paths.starts)
        totals, by_stage, by_period = sums = blank()
        cash = np.empty((chunk.blocks, LANES))
        for i in order:
            state = states[i]
            if state.date != starts[state.stage]:
                starts[state.stage] = state.date
                paths.restart(ratios, chunk, state.stage, state.date)
            rollout = policy.run(ratios, state)
            terms = lines, schedule.firsts, state.stage, chunk.pairs
            _tally(cash, by_stage[i], by_period[i], rollout.inventory, rollout.spots, *terms)
            if count == 1:  # many states are asked only for their deltas
                pairs = pair_means(cash if control is None else cash - control(ratios, rollout), chunk)
                totals[i] = pairs.sum(), pairs @ pairs
        return sums

    result = blank()
    for sums in threads.in_order(over, paths.chunks()):
        for whole, part in zip(result, sums, strict=True):
            whole += part
    return result


@summing_kernel
def _tally(
    cash: Floats,
    by_stage: Floats,
    by_period: Floats,
    inventory: Floats,
    spots: Floats,
    lines: Floats,
    firsts: Ints,
    stage: int,
    pairs: int,
) -> None:
    """Fill each path's cash, and add up the means of pairs."""
    exposure, charges, counts = np.empty(LANES, f32), np.empty(LANES, f32), np.empty(LANES, f32)
    for block in range(len(cash)):
        for lane in range(LANES):
            cash[block, lane], counts[lane] = 0, block * PAIRS + (lane & (PAIRS - 1)) < pairs
        for n in range(stage, len(firsts) - 1):
            for lane in range(LANES):
                exposure[lane] = charges[lane] = 0
            for p in range(firsts[n], firsts[n + 1]):
                buy_slope, buy_fixed, sell_slope, sell_fixed = lines[0, p], lines[1, p], lines[2, p], lines[3, p]
                injected = withdrawn = 0.0
                for lane in range(LANES):
                    added = f32(inventory[block, p + 1, lane] - inventory[block, p, lane])
                    into, out = max(added, f32(0)), max(-added, f32(0))
                    exposure[lane] += (out * sell_slope - into * buy_slope) * spots[block, n, lane]
                    charges[lane] += out * sell_fixed - into * buy_fixed
                    injected += into * counts[lane]
                    withdrawn += out * counts[lane]
                by_period[0, p] += injected / 2
                by_period[1, p] += withdrawn / 2
            total = squares = 0.0
            for lane in range(LANES):
                cash[block, lane] += exposure[lane] + charges[lane]
            for pair in range(PAIRS):
                mean = np.float64((exposure[pair] + exposure[PAIRS + pair]) * counts[pair]) / 2
                total += mean
                squares += mean * mean
            by_stage[_EXPOSURE, n] += total
            by_stage[_EXPOSURE_SQUARED, n] += squares
