import os
from unittest import mock

import pytest
from PyQt5 import QtWidgets


@pytest.fixture(scope="session", autouse=True)
def application(tmp_path_factory):
    """Qt without a display, and without the user's saved window sizes."""
    settings = str(tmp_path_factory.mktemp("qt"))
    with mock.patch.dict(os.environ, QT_QPA_PLATFORM="offscreen", XDG_CONFIG_HOME=settings):
        return QtWidgets.QApplication.instance() or QtWidgets.QApplication(["tests"])
