"""Runs whose processes were killed outright, and so could not end them."""

from contextlib import suppress
from uuid import UUID

from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed

from saltdome.tasks import runs


def close_abandoned_runs() -> None:
    """End, in MLflow and in Prefect, the runs whose processes were killed."""
    for flow_run_id in runs.fail_abandoned():
        with get_client(sync_client=True) as client, suppress(ObjectNotFound):
            state = client.read_flow_run(UUID(flow_run_id)).state
            if state and not state.is_final():
                client.set_flow_run_state(UUID(flow_run_id), Crashed(message="The process was killed."), force=True)
