import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(2022)


@pytest.fixture(scope="session")
def link():
    return otfs.Link.preset("vehicular")


@pytest.fixture(params=otfs.instruction_sets())
def instruction_set(request):
    """Runs a test on each instruction set that this processor has."""
    before = otfs.active_instruction_set()
    otfs.use_instruction_set(request.param)
    yield request.param
    otfs.use_instruction_set(before)
