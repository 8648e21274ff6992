import os
import signal
from unittest import mock

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import HealthCheck, settings
from support import virtual_radio

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A shell's background job ignores Ctrl-C, and the programs that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_report_header():
    return f"instruction set: {otfs.active_instruction_set()} (OTFS_SIMD picks another)"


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


@pytest.fixture(scope="session")
def virtual_radio_modules(tmp_path_factory):
    virtual_radio.empty_namespace()
    return virtual_radio.build_module(tmp_path_factory.mktemp("soapy"))


@pytest.fixture
def air(virtual_radio_modules, tmp_path_factory):
    return virtual_radio.Air(virtual_radio_modules, tmp_path_factory.mktemp("air"))


@pytest.fixture(scope="session")
def application(tmp_path_factory):
    """Qt without a display, and without the user's saved window sizes."""
    from PyQt5 import QtWidgets

    settings = str(tmp_path_factory.mktemp("qt"))
    with mock.patch.dict(os.environ, QT_QPA_PLATFORM="offscreen", XDG_CONFIG_HOME=settings):
        return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["tests"])
