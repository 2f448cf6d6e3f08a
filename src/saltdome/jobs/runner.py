"""How a job's steps are carried out. This one uses threads; the flows' runner makes each step a Prefect task."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, TypeVar

from saltdome import threads

T = TypeVar("T")


class Runner:
    def step(self, name: str, function: Callable[..., T], *arguments: Any) -> T:
        """One step, here and now. It may touch the workspace."""
        return function(*arguments)

    def map(self, name: str, function: Callable[[Any], T], items: Mapping[str, Any]) -> list[T]:
        """`function` of each named item, side by side; results come in the items' order.

        The function is pure and module-level, and an item holds all its input, so it may run on another machine.
        """
        results = dict(self.completed(name, function, items))
        return [results[label] for label in items]

    def completed(self, name: str, function: Callable[[Any], T], items: Mapping[str, Any]) -> Iterator[tuple[str, T]]:
        """Each item's name and result, as it finishes."""
        with ThreadPoolExecutor(threads.available()) as pool:
            futures = {pool.submit(function, item): label for label, item in items.items()}
            try:
                for future in as_completed(futures):
                    yield futures[future], future.result()
            finally:
                pool.shutdown(cancel_futures=True)
