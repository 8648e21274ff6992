"""Network namespaces that several programs share. They have no names, and end with the last."""

import contextlib
import os
import shutil
import subprocess
import sys

import pytest

from .processes import running, wait_until

UNSHARE = ["unshare", "--user", "--map-root-user", "--net"]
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


def _skip_without(programs, probe, cause):
    if not all(map(shutil.which, programs)):
        pytest.skip(f"needs {', '.join(programs)}")
    if (done := run([*UNSHARE, *probe])).returncode:
        pytest.skip(f"{cause}: {done.stderr.decode().strip()}")


def skip_without_tun():
    probe = ["ip", "tuntap", "add", "mode", "tun", "name", "probe"]
    _skip_without(["unshare", "nsenter", "ip", "ping"], probe, "no TUN device or no namespace")


@contextlib.contextmanager
def namespace():
    """Gives the words that run a command in a new network namespace, which has only a loopback."""
    _skip_without(["unshare", "nsenter", "ip"], ["true"], "no namespace")
    command = [*UNSHARE, "sh", "-c", "ip link set lo up; echo ready; read line"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline() == b"ready\n"
        assert os.readlink(f"/proc/{holder.pid}/ns/net") != os.readlink("/proc/self/ns/net")
        yield ["nsenter", f"--target={holder.pid}", "--user", "--net", "--preserve-credentials"]


def has_interface(inside, name="otfs0"):
    return run([*inside, "ip", "link", "show", name]).returncode == 0


def bring_up(inside, address, name="otfs0"):
    """Waits for a flowgraph's interface, and gives it an address."""
    wait_until(lambda: has_interface(inside, name))
    output_of([*inside, "ip", "address", "add", f"{address}/24", "dev", name])
    output_of([*inside, "ip", "link", "set", name, "up"])


def fetched_by_tcp(file, servers_namespace, address, clients_namespace):
    log = file.with_suffix(".log")
    with running([*servers_namespace, sys.executable, "-c", SERVER, address, file], log):
        wait_until(lambda: "listening" in log.read_text())
        return output_of([*clients_namespace, sys.executable, "-c", CLIENT, address])
