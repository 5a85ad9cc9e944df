import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def data_folder():
    if not os.environ.get("MARKOVINV_DATA"):
        pytest.skip("MARKOVINV_DATA is not set to the folder of real demand histories")
    return Path(os.environ["MARKOVINV_DATA"])
