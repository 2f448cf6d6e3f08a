"""The intrinsic plan: the best one if today's curve never moved."""

from dataclasses import dataclass

import numpy as np

from saltdome.arrays import Floats
from saltdome.storage import piecewise, threshold
from saltdome.storage.schedule import Schedule


@dataclass(frozen=True, eq=False)
class Plan:
    inventory: Floats  # at the start, then after each period
    cash: Floats  # discounted, in each period
    notes: tuple[str, ...] = ()

    @property
    def value(self) -> float:
        return float(self.cash.sum()) + 0.0

    @property
    def actions(self) -> Floats:
        """Withdrawal is positive."""
        return self.inventory[:-1] - self.inventory[1:]


def intrinsic_plan(schedule: Schedule) -> Plan:
    """By the fastest solver that is exact for the lease."""
    limits, (buy, sell) = schedule.limits, schedule.buy_and_sell(schedule.prices)
    solver = piecewise if limits.ratcheted or (sell > buy).any() else threshold
    inventory = solver.plan(limits, buy, sell)
    if np.abs(np.diff(inventory)).sum() <= limits.throughput + 1e3 * limits.tolerance:
        return Plan(inventory, schedule.cash(inventory, schedule.prices))

    from saltdome.storage import throughput  # SciPy's optimisers are slow to import

    inventory, bound = throughput.plan(limits, buy, sell, inventory)
    cash = schedule.cash(inventory, schedule.prices)
    unproven = bound - cash.sum() > throughput.GAP * abs(bound) + 1e-8 * limits.capacity
    note = f"The intrinsic plan is the best found in the time allowed; the optimum is at most {bound:.8g}."
    return Plan(inventory, cash, (note,) if unproven else ())
