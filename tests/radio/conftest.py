import pytest
from support.namespaces import namespace
from support.virtual_radio import Air


@pytest.fixture
def shared_air(virtual_radio_modules, tmp_path_factory):
    """An `Air` whose programs share a loopback, on which every port is free."""
    with namespace() as inside:
        yield Air(virtual_radio_modules, tmp_path_factory.mktemp("air"), inside)
