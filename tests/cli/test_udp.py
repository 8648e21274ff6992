import re
import signal
import subprocess

import pytest
from support import graphs
from support.command import OTFS, refusal
from support.udp import listener, port_of, send_to


def test_datagrams_pass_one_by_one_through_tx_and_rx_in_a_pipe(rng):
    sending = [*OTFS, "tx", "--udp", "0", "--output", "-", "--max-age-ms", "6e4"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with listener() as end, subprocess.Popen([*sending, "--repair-percent=50"], **pipes) as tx:
        receiving = [*OTFS, "rx", "--input", "-", "--udp", str(port_of(end))]
        with subprocess.Popen(receiving, stdin=tx.stdout, **pipes) as rx:
            try:
                lines = (re.search(rb"come to (127\.0\.0\.1:\d+)", line) for line in tx.stderr)
                address = next(filter(None, lines))[1].decode()
                for datagram in graphs.payloads(rng, [30, 0, 1316, 20_000]):
                    send_to(address, [datagram])
                    assert end.recv(1 << 16) == datagram
            finally:
                tx.send_signal(signal.SIGINT)
            output, log = rx.communicate(timeout=60)
            assert b"sent 4 of 4 datagrams" in tx.stderr.read()
        assert f"sent 4 datagrams to 127.0.0.1:{port_of(end)}\n" in log.decode()
    assert (tx.returncode, rx.returncode, output) == (0, 0, b"")


def test_a_port_that_is_taken_leaves_an_older_recording_alone(tmp_path):
    (tmp_path / "old.cf32").write_bytes(b"older")
    with listener() as taken:
        log = refusal("tx", "--udp", port_of(taken), "--output", tmp_path / "old.cf32")
    assert "Address already in use" in log
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"older"]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (
            "tx --input x --output y --repair-percent 5",
            "is for --udp: leave it out. otfs send-file",
        ),
        ("tx --udp 0 --output y --max-age-ms nan", "--max-age-ms is nan"),
        ("rx --input x --udp localhost", "the UDP address is 'localhost': give HOST:PORT"),
    ],
)
def test_a_wrong_call_is_refused(tmp_path, words, reason):
    assert reason in refusal(*words.split(), cwd=tmp_path)
