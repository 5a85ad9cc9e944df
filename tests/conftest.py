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


WAYS = {
    "plain": {},
    "compiled": {},
    "iterated": {"_MOST_STATES_TO_ELIMINATE": 0},
    "iterated with pauses": {"_MOST_STATES_TO_ELIMINATE": 0, "_MOST_ENTRIES": 0, "NARROW_BAND": 0},
}


@pytest.fixture(params=WAYS)
def each_way_to_a_goal(request, monkeypatch):
    """Sends a small problem down each of the paths that large ones take."""
    from chains.goals import by_components, graph, shortest_path

    for name in ("COMPILED_FROM", "COMPILED_CHAINS_FROM"):
        monkeypatch.setattr(graph, name, float("inf") if request.param == "plain" else 0)
    for name, value in WAYS[request.param].items():
        monkeypatch.setattr(by_components, name, value)
    if "pauses" in request.param:
        monkeypatch.setattr(shortest_path, "_MARGIN_FROM", 0)
    return request.param
