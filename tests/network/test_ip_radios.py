"""IP between two stations of usrp_ip.grc, each with a virtual USRP and a network namespace."""

import contextlib

import pytest
from support import grc
from support.namespaces import (
    bring_up,
    fetched_by_tcp,
    has_interface,
    namespace,
    output_of,
    skip_without_tun,
)
from support.processes import wait_until
from support.virtual_radio import USRP, Air

ADDRESSES = ["10.77.0.1", "10.77.0.2"]
FREQUENCIES_HZ = [915e6, 868e6]
INTERFACE = "radio7"
MTU = 1400


@pytest.fixture(scope="module")
def stations(virtual_radio_modules, tmp_path_factory):
    """The words that enter each station's namespace, and each one's `Air`."""
    skip_without_tun()
    script = grc.compile_flowgraph(grc.FLOWGRAPHS / "usrp_ip.grc", tmp_path_factory.mktemp("ip"))
    with contextlib.ExitStack() as namespaces:
        hosts = [namespaces.enter_context(namespace()) for _ in ADDRESSES]
        airs = [Air(virtual_radio_modules, tmp_path_factory.mktemp("air"), one) for one in hosts]
        with contextlib.ExitStack() as programs:
            outputs = []
            for end, air in enumerate(airs):
                air.set(hears=str(airs[1 - end].folder))
                words = ["--device-args", USRP, "--preset", "narrow", "--interface", INTERFACE]
                words += ["--mtu", MTU, "--tx-gain", 66, "--rx-gain", 37]
                words += ["--tx-frequency-hz", FREQUENCIES_HZ[end]]
                words += ["--rx-frequency-hz", FREQUENCIES_HZ[1 - end]]
                outputs.append(programs.enter_context(air.running(script, *words)))
            for host, address, output in zip(hosts, ADDRESSES, outputs, strict=True):
                wait_until(lambda h=host, output=output: (output(), has_interface(h, INTERFACE))[1])
                bring_up(host, address, INTERFACE)
            output_of([*hosts[0], "ping", "-c1", "-i0.2", "-w30", ADDRESSES[1]])
            yield hosts, airs
        assert not any(has_interface(host, INTERFACE) for host in hosts)


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("size", [56, MTU - 28], ids=["small", "whole MTU"])
def test_ping(stations, end, size):
    """It asks until one is answered, since a busy computer may let some pass the age limit."""
    hosts, _ = stations
    command = ["ping", "-c1", "-w30", "-Mdo", f"-s{size}", ADDRESSES[1 - end]]
    assert f"{size + 8} bytes from".encode() in output_of([*hosts[end], *command])


def test_tcp_carries_a_file(stations, rng, tmp_path):
    hosts, _ = stations
    file = tmp_path / "file"
    file.write_bytes(rng.bytes(25_000))
    assert fetched_by_tcp(file, hosts[0], ADDRESSES[0], hosts[1]) == file.read_bytes()


@pytest.mark.parametrize("end", [0, 1])
def test_the_flags_reach_the_radio_and_the_interface(stations, end):
    hosts, airs = stations
    assert f"mtu {MTU}".encode() in output_of([*hosts[end], "ip", "link", "show", INTERFACE])
    offset_hz = 843_750
    expected = {"tx_rate": 2e6, "rx_rate": 2e6, "tx_PGA": 66, "rx_PGA": 37}
    expected["tx_RF"] = FREQUENCIES_HZ[end] - offset_hz
    expected["rx_RF"] = FREQUENCIES_HZ[1 - end] - offset_hz
    events = airs[end].events()
    assert {name: events[name][-1] for name in expected} == expected
