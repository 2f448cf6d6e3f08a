"""Prefect tasks, and the only code that calls MLflow."""
