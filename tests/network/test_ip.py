"""IP between two network namespaces. They have no names, and end with their last process."""

import contextlib
import sys
import tempfile
from pathlib import Path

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
from support.processes import assert_clean_stop, running, wait_until

ADDRESSES = ["10.77.0.1", "10.77.0.2"]


@pytest.fixture(scope="module")
def hosts():
    """Two namespaces joined by ip_link.grc, which must stop cleanly and take its interface away."""
    skip_without_tun()
    with contextlib.ExitStack() as stack:
        # A socket's path must be short, which pytest's folders need not be.
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        script = grc.compile_flowgraph(grc.FLOWGRAPHS / "ip_link.grc", folder)
        insides = [stack.enter_context(namespace()) for _ in ADDRESSES]
        logs = [folder / "0.log", folder / "1.log"]
        processes = []
        for end, inside in enumerate(insides):
            command = [*inside, sys.executable, script, f"--seed={end + 1}", "--es-n0-db=30"]
            command += [f"--samples-out=ipc://{folder}/{end}"]
            command += [f"--samples-in=ipc://{folder}/{1 - end}"]
            processes.append(stack.enter_context(running(command, logs[end])))
        for inside, address in zip(insides, ADDRESSES, strict=True):
            bring_up(inside, address)
        output_of([*insides[0], "ping", "-c1", "-w20", ADDRESSES[1]])
        yield insides
        traffic = [*insides[0], "ping", "-i0.2", "-l3", "-s20000", ADDRESSES[1]]
        with running(traffic, folder / "ping.log"):
            wait_until((folder / "ping.log").read_text)
            assert_clean_stop(processes, logs)
        assert not any(map(has_interface, insides))


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("size", [56, 1472, 4000], ids=["small", "whole MTU", "fragments"])
def test_ping(hosts, end, size):
    command = ["ping", "-c1", "-W10", f"-s{size}", ADDRESSES[1 - end]]
    assert f"{size + 8} bytes from".encode() in output_of([*hosts[end], *command])


def test_the_interface_has_the_flowgraphs_mtu(hosts):
    assert b"mtu 1500" in output_of([*hosts[0], "ip", "link", "show", "otfs0"])


@pytest.mark.parametrize("end", [0, 1])
def test_tcp_carries_a_file(hosts, end, rng, tmp_path):
    file = tmp_path / "file"
    file.write_bytes(rng.bytes(200_000))
    assert fetched_by_tcp(file, hosts[end], ADDRESSES[end], hosts[1 - end]) == file.read_bytes()
