"""The commands that run a job."""

import inspect
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

from saltdome.cli import options, output
from saltdome.errors import InputError
from saltdome.jobs import catalogue
from saltdome.jobs.job import Outcome, perform
from saltdome.jobs.runner import Runner
from saltdome.jobs.settings import Settings


def command(name: str) -> Callable[..., None]:
    """The function that Typer calls for a job, with an option for each of its settings."""

    def run(**values: Any) -> None:
        as_json, _no_track = values.pop("as_json"), values.pop("no_track")
        given = {field: value for field, value in values.items() if value is not None}
        settings = catalogue.with_absolute_paths(catalogue.parse(name, given))
        with redirect_stdout(sys.stderr):  # whatever a library prints must not spoil the JSON
            outcome, run_id = _untracked(name, settings), None
        _show(outcome, run_id, as_json)

    run.__doc__ = catalogue.JOBS[name].__doc__
    run.__signature__ = inspect.Signature(options.parameters(catalogue.JOBS[name]))  # type: ignore[attr-defined]
    return run


def _untracked(name: str, settings: Settings) -> Outcome:
    if model := catalogue.registered_model(settings):
        raise InputError(
            f"--model is {model!r}, and there is no such file. A version or alias is looked up in MLflow's registry, "
            "which --no-track does not open: name a model file, or leave out --no-track."
        )
    return perform(name, settings, Runner())


def _show(outcome: Outcome, run_id: str | None, as_json: bool) -> None:
    (output.print_json if as_json else output.print_summary)(outcome, run_id)
    if outcome.failures:
        raise InputError("\n".join(outcome.failures))
