"""What the benchmarks share."""

import time
from collections.abc import Callable
from typing import Any

import saltdome as sd

HISTORY = sd.synthetic_history("2007-11-29", "2023-10-19")
CURVE, MODEL = HISTORY.curve("2023-03-01"), sd.calibrate(HISTORY)


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """The best of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)
