"""`otfs send-file`, `otfs receive-file` and the flag --udp on virtual radios."""

import math
import os

import pytest
from support import graphs
from support.command import otfs_command
from support.virtual_radio import GAINS, HACKRF_TRANSFER, USRP

OTFS = ["-m", "gnuradio.otfs"]
# A HackRF's lowest rate takes the least work.
DEVICES = {"uhd": ["--device-args", USRP], "hackrf": ["--rate", 8e6, "--offset-hz", 0]}
# Twice the usual, since both commands bear the losses of a busy computer.
PACE = 4e6


def radio(kind, transmit):
    return ["--radio", kind, *DEVICES[kind], "--freq", 915e6, "--gain", GAINS[kind][not transmit]]


@pytest.mark.parametrize("kind", DEVICES)
def test_a_receiver_that_joins_late_gets_the_file_and_ends(air, tmp_path, rng, link, kind):
    file, folder = tmp_path / "photo.jpg", tmp_path / "inbox"
    file.write_bytes(rng.bytes(8000))
    air.set(joins_at=math.inf, pace=PACE)
    # A HackRF's driver may start with a ring full of zeros.
    missed = 40 * link.burst_samples + 17 * HACKRF_TRANSFER * (kind == "hackrf")
    sending = ["send-file", file, "--repeat", "--seed", 1, *radio(kind, True)]
    # At Ctrl-C it would first send its queue, which takes seconds on a slowed clock.
    with air.running(*OTFS, *sending, kill=True) as log:
        graphs.wait_until(lambda: (log(), air.sample_count() > missed)[1])
        words = ["receive-file", "--folder", folder, *radio(kind, False)]
        output, _ = otfs_command(*words, **air.settings)
    assert os.fsdecode(output).splitlines() == [str(folder / file.name)]
    assert (folder / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize("kind", DEVICES)
def test_datagrams_arrive_whole(shared_air, kind):
    air = shared_air
    air.set(pace=PACE)
    sending = ["tx", "--udp", 7000, "--max-age-ms", 20_000, *radio(kind, True)]
    # A HackRF's drain takes long on a slowed clock.
    with (
        air.running(*OTFS, "rx", "--udp", 7001, *radio(kind, False)) as receiver,
        air.running(*OTFS, *sending, kill=kind == "hackrf") as sender,
    ):
        graphs.wait_until(lambda: "listening at" in receiver() and "until Ctrl-C" in sender())
        air.python("-m", "support.datagrams", 7000, 7001)
