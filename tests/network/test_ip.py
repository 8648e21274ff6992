"""IP between two network namespaces. They have no names, and end with their last process."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from support import grc
from support.processes import assert_clean_stop, running, wait_until

UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
ADDRESSES = ["10.77.0.1", "10.77.0.2"]
SERVER = """
import socket, sys
server = socket.create_server((sys.argv[1], 9000))
print("listening", flush=True)
with server.accept()[0] as connection, open(sys.argv[2], "rb") as file:
    connection.sendfile(file)
"""
CLIENT = """
import socket, sys
sys.stdout.buffer.write(socket.create_connection((sys.argv[1], 9000)).makefile("rb").read())
"""


def run(command):
    return subprocess.run(command, capture_output=True, timeout=60)


def output_of(command):
    done = run(command)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextlib.contextmanager
def namespace():
    """Gives the words that run a command in a new, empty network namespace."""
    command = [*UNSHARE, "sh", "-c", "echo ready; read line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        assert os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        yield ["nsenter", f"--target={holder.pid}", "--user", "--net", "--preserve-credentials"]


def has_interface(inside):
    return run([*inside, "ip", "link", "show", "otfs0"]).returncode == 0


@pytest.fixture(scope="module")
def hosts():
    """Two namespaces joined by ip_link.grc, which must stop cleanly and take its interface away."""
    if not all(map(shutil.which, ["unshare", "nsenter", "ip", "ping"])):
        pytest.skip("needs unshare, nsenter, ip and ping")
    probe = run([*UNSHARE, "ip", "tuntap", "add", "mode", "tun", "name", "probe"])
    if probe.returncode:
        pytest.skip(f"no TUN device or no namespace: {probe.stderr.decode().strip()}")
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
            wait_until(lambda inside=inside: has_interface(inside))
            output_of([*inside, "ip", "address", "add", f"{address}/24", "dev", "otfs0"])
            output_of([*inside, "ip", "link", "set", "otfs0", "up"])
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
    file, log = tmp_path / "file", tmp_path / "log"
    file.write_bytes(rng.bytes(200_000))
    with running([*hosts[end], sys.executable, "-c", SERVER, ADDRESSES[end], file], log):
        wait_until(lambda: "listening" in log.read_text())
        received = output_of([*hosts[1 - end], sys.executable, "-c", CLIENT, ADDRESSES[end]])
    assert received == file.read_bytes()
