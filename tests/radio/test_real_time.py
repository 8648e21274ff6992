"""Radios whose clocks wait for nobody: buffers, overflows, underruns, stalls and times."""

import json
import re
import signal
import subprocess
import time

import numpy as np
import pytest
from gnuradio import blocks, otfs
from gnuradio.otfs.radio.devices import Radio
from gnuradio.otfs.radio.on_air import RadioReceivingGraph
from support import graphs
from support.command import OTFS, otfs_command, packet_lines
from support.virtual_radio import GAINS, HACKRF_TRANSFER, USRP

NARROW = otfs.Link.preset("narrow")
AT_915 = ["--freq", 915e6, "--preset", "narrow"]
HACKRF = ["--radio", "hackrf", "--rate", 2e6, "--offset-hz", 0, *AT_915]
UHD = ["--radio", "uhd", "--device-args", USRP, *AT_915]


def numbered(count):
    return [number.to_bytes(2, "big") * 20 for number in range(count)]


def lost_s(log, event):
    """The count and the seconds in a command's last note on overflows or underruns."""
    (count, seconds), *_ = re.findall(rf"(\d+) {event}s? \D+(\d+\.\d+) s", log)
    return int(count), float(seconds)


HELD_UP_RECEIVER = """
import json, sys
from gnuradio import gr, otfs, soapy
from support import graphs

link, top = otfs.Link.preset("narrow"), gr.top_block()
source = soapy.source("driver=hackrf", "fc32", 1, "", "", [""], [""])
source.set_sample_rate(0, 2e6)
source.set_frequency(0, 915e6)
source.set_gain(0, 32)
adapter = [otfs.radio_adapter(link, "rx", 2e6)] if sys.argv[1] == "adapter" else []
receiver = otfs.receiver(link, live=False)
pauses = graphs.pausing(float(sys.argv[4]), after=100_000, every=int(sys.argv[3]))
top.connect(source, *adapter, pauses, receiver)
packets = graphs.collect(top, receiver)
with graphs.running(top):
    graphs.wait_until(lambda: receiver.counters()["samples"] > int(sys.argv[2]))
print("\\n" + json.dumps([packet.seq for packet in packets]))
"""


def held_up(air, how, samples, every, pause_s):
    """The numbers of the packets in so many samples, and the log."""
    lines = air.python("-c", HELD_UP_RECEIVER, how, samples, every, pause_s)
    return json.loads(next(line for line in lines if line.startswith("["))), "\n".join(lines)


def test_the_adapter_keeps_a_hackrf_from_losing_and_repeating_packets(air):
    """The source has no buffer setting, as in a flowgraph that was made for release 1.0.0."""
    samples = otfs.transmit(NARROW, numbered(2_000_000 // NARROW.burst_samples))
    sent = list(range(samples.size // NARROW.burst_samples))
    # A pause always slips a stale transfer in, but loses one only if the reader catches up. The
    # receiver survives a cut near a burst's edge, so the first transfer ends in a burst's middle.
    silence = (HACKRF_TRANSFER - NARROW.burst_samples // 2) % NARROW.burst_samples
    samples = np.pad(samples, (silence, 0))
    air.broadcast(samples, 915e6)
    pauses = (samples.size + 2 * HACKRF_TRANSFER, 700_000, 0.25)
    numbers, log = held_up(air, "adapter", *pauses)
    assert numbers == sent
    assert "buffer" not in log
    numbers, log = held_up(air, "bare", *pauses)
    assert numbers != sent
    assert "put an OTFS Radio Adapter after it" in log


def test_a_pause_that_fills_the_sources_buffer_costs_one_gap_and_no_order(air):
    air.broadcast(otfs.transmit(NARROW, numbered(8_000_000 // NARROW.burst_samples)), 915e6)
    numbers, log = held_up(air, "adapter", 1_000_000, 1 << 40, 2.5)
    steps = np.diff(numbers)
    assert (steps.min(), np.sum(steps > 1)) == (1, 1)
    assert "overflow" in log


# The shorter run ends just after the loss.
@pytest.mark.parametrize("duration_s", [3, 1.1])
def test_samples_that_a_hackrf_loses_in_silence_are_noticed_and_measured(air, duration_s):
    air.set(drops=[(1_500_000, 400_000)])
    _, log = otfs_command("rx", *HACKRF, "--duration", duration_s, **air.settings)
    assert lost_s(log, "overflow")[1] == pytest.approx(0.2, abs=0.03)


def test_a_usrps_overflow_is_counted_exactly_and_packets_keep_their_times(air, tmp_path):
    count, gap = 12, 30_000
    pieces = [otfs.transmit(NARROW, [b"x"], first_seq=seq) for seq in range(count)]
    air.broadcast(np.pad(pieces, [(0, 0), (gap, 0)]).ravel(), 915e6)
    period = gap + NARROW.burst_samples
    air.set(drops=[(4 * period + 1000, period + 6000)])
    lines = tmp_path / "packets.jsonl"
    _, log = otfs_command("rx", *UHD, "--count", count - 1, "--packets", lines, **air.settings)
    rate_hz, packets = NARROW.sample_rate_hz, packet_lines(lines)
    assert lost_s(log, "overflow") == (1, pytest.approx((period + 6000) / rate_hz, abs=1e-3))
    assert [packet["seq"] for packet in packets] == [*range(4), *range(5, count)]
    (start_s,) = air.events()["rx_start_s"]
    for packet in packets:
        expected_s = start_s + (gap + packet["seq"] * period) / rate_hz
        assert sum(packet["rx_time"]) == pytest.approx(expected_s, abs=1 / rate_hz)


def test_a_hackrfs_underrun_is_noticed_and_measured(air, tmp_path, rng):
    """The program is held up for longer than the driver's ring lasts."""
    air.set(buffer_s=0.1)
    (tmp_path / "sent").write_bytes(rng.bytes(int(2.5 * NARROW.net_rate_bps() / 8)))
    words = [*air.prefix, *OTFS, "tx", *map(str, HACKRF), "--input", tmp_path / "sent"]
    with subprocess.Popen(words, env=air.env, stderr=subprocess.PIPE, text=True) as process:
        graphs.wait_until(lambda: air.sample_count() > 1e6)
        process.send_signal(signal.SIGSTOP)
        time.sleep(0.6)
        process.send_signal(signal.SIGCONT)
        log = process.communicate(timeout=60)[1]
    assert process.returncode == 0, log
    missed_s = sum(air.events()["tx_underflow"]) / 2e6
    assert missed_s > 0.4
    assert lost_s(log, "underrun")[1] == pytest.approx(missed_s, abs=0.07)


def test_an_underrun_at_the_very_end_is_noticed(air):
    """A Pluto reports none."""
    script = """
from gnuradio import blocks, gr, otfs, soapy
from support import graphs

sink = soapy.sink("driver=plutosdr", "fc32", 1, "", "", [""], [""])
sink.set_sample_rate(0, 2e6)
top, pause = gr.top_block(), graphs.pausing(0.3, after=1_900_000)
adapter = otfs.radio_adapter(otfs.Link.preset("narrow"), "tx", 2e6)
top.connect(blocks.null_source(8), blocks.head(8, 2_000_000), pause, adapter, sink)
top.run()
print("\\nlost", adapter.counters()["lost_samples"])
"""
    air.set(buffer_s=0.1)
    lost = next(int(line[5:]) for line in air.python("-c", script) if line.startswith("lost"))
    missed = sum(air.events()["tx_underflow"])
    assert missed > 0.1 * 2e6
    assert lost == pytest.approx(missed, abs=0.07 * 2e6)


def test_a_usrps_own_reports_of_underruns_are_counted(air, tmp_path, rng):
    air.set(hold_up=(100_000, 0.5), buffer_s=0.1)
    (tmp_path / "sent").write_bytes(rng.bytes(60 * NARROW.frame_bytes))
    _, log = otfs_command("tx", *UHD, "--gap", 100, "--input", tmp_path / "sent", **air.settings)
    assert air.events()["tx_underflow"]
    assert re.search(r"\d+ underruns? left the radio without samples", log)


@pytest.mark.parametrize("rate", [[], ["--rate", 12e6]], ids=str)
def test_a_usrp_gets_each_burst_in_one_piece(air, tmp_path, rng, rate):
    (tmp_path / "sent").write_bytes(rng.bytes(400 * 150))
    words = ["--radio", "uhd", "--device-args", USRP, "--freq", 915e6, *rate]
    _, log = otfs_command("tx", *words, "--input", tmp_path / "sent", **air.settings)
    assert [write.ends_burst for write in air.writes() if write.size] == [True] * 150
    assert not air.events()["tx_underflow"]
    assert "underrun" not in log


TIMED_BURSTS = f"""
import json, pmt
from gnuradio import gr, otfs, pdu, uhd
from support import graphs

link, top = otfs.Link.preset("narrow"), gr.top_block()
stream = uhd.stream_args(cpu_format="fc32", channels=[0])
sink, source = uhd.usrp_sink("{USRP}", stream, "packet_len"), uhd.usrp_source("{USRP}", stream)
for radio, gain_db in [(sink, 67), (source, 38)]:
    radio.set_samp_rate(link.sample_rate_hz)
    radio.set_center_freq(915e6)
    radio.set_gain(gain_db)
sink.set_time_now(uhd.time_spec(100))
transmitter, receiver = otfs.transmitter(link), otfs.receiver(link)
adapter = otfs.radio_adapter(link, "tx_bursts", sink.get_samp_rate())
relay = pdu.pdu_set(pmt.intern("relayed"), pmt.PMT_T)
top.msg_connect(relay, "pdus", transmitter, "in")
top.connect(transmitter, adapter, sink)
top.msg_connect(sink, "async_msgs", adapter, "async_msgs")
top.connect(source, otfs.radio_adapter(link, "rx", source.get_samp_rate()), receiver)
packets = graphs.collect(top, receiver)
for seconds, fraction in [(101, 0.25), (99, 0.0), (101, 0.5)]:
    info = pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), graphs.uhd_time(seconds, fraction))
    relay._post(pmt.intern("pdus"), pmt.cons(info, pmt.make_u8vector(4, 1)))
with graphs.running(top):
    graphs.wait_until(lambda: len(packets) == 2 and adapter.counters()["late_bursts"])
print("\\n" + json.dumps([[packet.seq, sum(packet.rx_time)] for packet in packets]))
"""


def test_a_timed_packet_is_heard_at_its_time_and_a_late_one_is_counted(air):
    heard = json.loads(next(line for line in air.python("-c", TIMED_BURSTS) if line[:2] == "[["))
    np.testing.assert_allclose(
        heard, [[0, 101.25], [2, 101.5]], rtol=0, atol=1 / NARROW.sample_rate_hz
    )


def test_clipping_is_named(air):
    air.broadcast(otfs.transmit(NARROW, numbered(20)), 915e6, full_scale_dbm=30)
    words = [*HACKRF, "--gain", GAINS["hackrf"][1], "--duration", 1]
    assert "values clipped: lower --gain" in otfs_command("rx", *words, **air.settings)[1]


@pytest.mark.parametrize("radio", [HACKRF, UHD], ids=["hackrf", "uhd"])
def test_a_stalled_radio_ends_both_commands_with_an_error(air, tmp_path, rng, radio):
    air.broadcast(otfs.transmit(NARROW, [b"kept"]), 915e6)
    air.set(stall_at=2 * HACKRF_TRANSFER)
    _, log = otfs_command("rx", *radio, "--output", tmp_path / "copy", status=1, **air.settings)
    assert "the radio has stalled: it gave no samples" in log
    assert "received 1 packet before it failed" in log
    assert (tmp_path / "copy").read_bytes() == b"kept"
    (tmp_path / "sent").write_bytes(rng.bytes(500_000))
    _, log = otfs_command("tx", *radio, "--input", tmp_path / "sent", status=1, **air.settings)
    assert "the radio has stalled: it took no samples" in log


def test_a_stall_is_an_error_in_a_run_that_is_shorter_than_its_patience(air):
    air.set(stall_at=100_000)
    _, log = otfs_command("rx", *UHD, "--duration", 0.5, status=1, **air.settings)
    assert "the radio has stalled" in log


def test_a_run_ends_on_a_source_that_keeps_to_no_clock():
    source, packets = blocks.vector_source_c(otfs.transmit(NARROW, numbered(5)), True), []
    radio = Radio(source, 915e6, NARROW.sample_rate_hz, 0)
    graph = RadioReceivingGraph(NARROW, radio, packets.append, count=3)
    assert graphs.returns(graph.run_to_end, graphs.DEADLINE_S)
    assert [packet.payload for packet in packets] == numbered(3)


def test_a_driver_that_hangs_ends_the_run_too(air):
    air.set(hold_up=(100_000, 600))
    _, log = otfs_command("rx", *UHD, status=1, **air.settings)
    assert "the radio has stalled" in log


def test_a_slow_reader_of_the_output_is_no_stalled_radio(air):
    # More than a pipe holds.
    sent = [bytes([number]) * 1000 for number in range(80)]
    air.broadcast(otfs.transmit(NARROW, sent), 915e6)
    duration_s = air.sample_count() / NARROW.sample_rate_hz + 1
    words = [*OTFS, "rx", *UHD, "--duration", duration_s, "--output", "-"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*air.prefix, *map(str, words)], env=air.env, **pipes) as process:
        graphs.wait_until(lambda: air.events()["rx_start_s"])
        time.sleep(duration_s + 4)
        output, log = process.communicate(timeout=60)
    assert process.returncode == 0, log
    assert output == b"".join(sent)


REPORT_AFTER_THE_END = f"""
import gc, time
import numpy as np
from gnuradio import blocks, gr, otfs, uhd

sink = uhd.usrp_sink("{USRP}", uhd.stream_args(cpu_format="fc32", channels=[0]), "")
sink.set_samp_rate(250e3)
top, adapter = gr.top_block(), otfs.radio_adapter(otfs.Link(sample_rate_hz=250e3), "tx", 250e3)
top.connect(blocks.vector_source_c(np.zeros(1000)), adapter, sink)
top.msg_connect(sink, "async_msgs", adapter, "async_msgs")
top.run()
del top, adapter
gc.collect()
# An underflow, which the sink reports to the adapter of the flowgraph that is gone.
top, source = gr.top_block(), blocks.vector_source_c(np.zeros(5000))
top.connect(source, blocks.throttle(gr.sizeof_gr_complex, 10e3), sink)
top.start(500)
top.wait()
time.sleep(0.3)
"""


def test_a_usrp_may_report_when_its_adapters_flowgraph_is_gone(air):
    air.python("-c", REPORT_AFTER_THE_END)
    assert air.events()["tx_underflow"]
