"""The table of jobs, and the way from what a user wrote to a job's settings."""

import importlib.util
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from saltdome.errors import InputError
from saltdome.jobs import settings
from saltdome.jobs.settings import Settings

JOBS: dict[str, type[Settings]] = {
    "run": settings.RunSettings,
    "calibrate": settings.CalibrateSettings,
    "value": settings.ValueSettings,
    "hedge": settings.HedgeSettings,
    "backtest": settings.BacktestSettings,
    "simulate": settings.SimulateSettings,
    "study": settings.StudySettings,
    "daily": settings.DailySettings,
    "monthly": settings.MonthlySettings,
}
if importlib.util.find_spec("saltdome.jobs.market_settings"):
    _market = importlib.import_module("saltdome.jobs.market_settings")
    JOBS |= {name: getattr(_market, f"{name.title()}Settings") for name in ("ingest", "curve", "status")}
READ_ONLY = ("curve", "status")


def option(field: str) -> str:
    return "--" + field.rstrip("_").replace("_", "-")


def parse(command: str, values: Mapping[str, Any]) -> Settings:
    """A job's settings, or one message that names each option at fault."""
    try:
        return JOBS[command].model_validate(values)
    except ValidationError as error:
        # A union gives one complaint for each of its members: they are alternatives.
        faults: dict[str, list[str]] = {}
        for fault in error.errors():
            subject = f"{option(str(fault['loc'][0]))} is {fault['input']!r}: " if fault["loc"] else ""
            reason = fault["msg"].removeprefix("Value error, ").rstrip(".")
            faults.setdefault(subject, []).append(reason[0].lower() + reason[1:])
        sentences = (f"{subject}{', or '.join(dict.fromkeys(reasons))}." for subject, reasons in faults.items())
        raise InputError(" ".join(sentences)) from None


def registered_model(settings: Settings) -> str | None:
    """The version or alias that --model names, if it names no file."""
    model = getattr(settings, "model", None)
    if model is None or Path(model).is_file() or not re.fullmatch(r"@?[A-Za-z0-9_-]+", model):
        return None
    return model


def with_absolute_paths(settings: Settings) -> Settings:
    """The same settings, meaning the same files from any working folder."""

    def absolute(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return type(value)(map(absolute, value))
        return value.expanduser().absolute() if isinstance(value, Path) else value

    values = {name: absolute(value) for name, value in settings}
    # These two are text, because they may also name something that is not a path.
    if values.get("model") and not registered_model(settings):
        values["model"] = str(absolute(Path(values["model"])))
    if values.get("inbox") and "://" not in values["inbox"]:
        values["inbox"] = str(absolute(Path(values["inbox"])))
    return settings.model_copy(update={name: values[name] for name, value in settings if values[name] != value})
