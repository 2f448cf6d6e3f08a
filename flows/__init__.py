"""Prefect flows: one for each command that computes or stores something, and the servers that run them."""

import saltdome.tasks  # noqa: F401  (it turns off telemetry, which must be done before Prefect is imported)
