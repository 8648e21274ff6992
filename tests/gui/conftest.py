import pytest


@pytest.fixture(scope="session", autouse=True)
def _with_qt(application):
    """Every test of a view needs the application."""
