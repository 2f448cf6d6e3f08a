import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

from saltdome.market.synthetic import synthetic_history

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
# Shrinking a failure against HiGHS can take longer than the whole suite.
settings.register_profile("seeded", settings.get_profile("seeded"), phases=[Phase.explicit, Phase.generate])
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def workspace(tmp_path, monkeypatch):
    """Each test has its own workspace, and none sees the developer's servers."""
    for name in ("MLFLOW_TRACKING_URI", "PREFECT_API_URL"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("SALTDOME_HOME", str(tmp_path / "workspace"))
    return tmp_path / "workspace"


@pytest.fixture(scope="session")
def history():
    """Eight years of synthetic prices."""
    return synthetic_history()


@pytest.fixture(scope="session")
def shared():
    """Real prices and reference cases, which are not ours to publish."""
    folder = Path(os.environ.get("SALTDOME_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("needs the folder of real prices (SALTDOME_SHARED)")
    return folder
