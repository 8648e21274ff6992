"""The virtual radios have the faults of real ones, so that passing through them means something."""

import json

import numpy as np
import pytest
from gnuradio import otfs
from support.virtual_radio import HACKRF_TRANSFER, USRP

BEGINNING = f"""
import json, sys, time
import numpy as np, pmt
from gnuradio import blocks, gr, soapy, uhd
top = gr.top_block()

def opened(make, driver, rate_hz, gain_db):
    radio = make(f"driver={{driver}}", "fc32", 1, "", "", [""], [""])
    radio.set_sample_rate(0, rate_hz)
    radio.set_frequency(0, 915e6)
    radio.set_gain(0, gain_db)
    return radio

def usrp(make, *length_tag):
    radio = make("{USRP}", uhd.stream_args(cpu_format="fc32", channels=[0]), *length_tag)
    radio.set_samp_rate(250e3)
    radio.set_center_freq(915e6)
    return radio

def record(source, count):
    sink = blocks.vector_sink_c()
    top.connect(source, blocks.head(8, count), sink)
    top.run()
    top.disconnect_all()
    np.save(sys.argv[1], np.array(sink.data(), np.complex64))
    times = [tag for tag in sink.tags() if str(tag.key) == "rx_time"]
    print("\\n" + json.dumps([[tag.offset, sum(pmt.to_python(tag.value))] for tag in times]))
"""


def recorded(air, program):
    """The samples that the program records, and the place and time of each rx_time tag."""
    lines = air.python("-c", BEGINNING + program, air.folder / "heard.npy")
    times = next(line for line in lines if line.startswith(("[[", "[]")))
    return np.load(air.folder / "heard.npy"), json.loads(times)


def power_db(samples):
    return 10 * np.log10(np.var(samples))


def test_a_hackrf_wraps_drops_buffers_and_refuses_rates(air):
    program = f"""
sink = opened(soapy.sink, "hackrf", 2e6, 0)
try:
    sink.set_sample_rate(0, 7.68e6)
except ValueError:
    print("refused")
source = blocks.vector_source_c([1.5 + 0.3j] * 1024, True)
top.connect(source, blocks.head(8, {22 * HACKRF_TRANSFER + 5}), sink)
top.run()
"""
    assert "refused" in air.python("-c", BEGINNING + program)
    sent = air.samples()[air.samples() != 0]
    assert len(sent) % HACKRF_TRANSFER == 0
    # It holds 19 buffers when it stops, unless the computer was too slow to fill them.
    assert 3 <= len(sent) / HACKRF_TRANSFER < 18
    np.testing.assert_allclose(sent, (190 - 256 + 38j) / 127, 1e-6)


def test_a_hackrf_holds_back_a_burst_but_not_a_continuous_stream(air, link):
    program = """
from gnuradio import otfs
transmitter = otfs.transmitter(otfs.Link.preset("vehicular"), mode=sys.argv[1])
top.connect(transmitter, opened(soapy.sink, "hackrf", 8e6, 0))
top.start()
transmitter.send(b"alone")
time.sleep(float(sys.argv[2]))
transmitter.finish()
top.wait()
"""
    air.python("-c", BEGINNING + program, "burst", 0.6)
    silence = air.sample_count()
    assert silence > 0
    assert not air.samples().any()
    air.python("-c", BEGINNING + program, "continuous", 0)
    assert [packet.payload for packet in otfs.receive(link, air.samples()[silence:])] == [b"alone"]


@pytest.mark.parametrize(("buffer", "in_order"), [(8192, False), (16 * HACKRF_TRANSFER, True)])
def test_a_hackrfs_driver_mixes_up_transfers_behind_a_small_buffer(air, buffer, in_order):
    """GNU Radio's default buffer leaves the source in the middle of a transfer during the pause."""
    levels = np.arange(1, 13) / 15
    air.broadcast(np.repeat(levels, HACKRF_TRANSFER), 915e6, 50)
    program = f"""
from support.graphs import pausing
source, pause = opened(soapy.source, "hackrf", 2e6, 0), pausing(0.25, after={HACKRF_TRANSFER})
source.set_min_output_buffer(0, {buffer})
top.connect(source, pause)
record(pause, {10 * HACKRF_TRANSFER})
"""
    heard, _ = recorded(air, program)
    order = np.rint(15 * (heard.real.reshape(10, -1).mean(axis=1) - 0.024))
    assert order[0] == 1
    assert (order.tolist() == list(range(1, 11))) == in_order


def test_the_level_and_the_noise_follow_the_gain_budget(air, rng):
    air.broadcast(0.1 * np.exp(2j * np.pi * rng.random(20_000)), 915e6, full_scale_dbm=-10)
    listen = 'record(opened(soapy.source, "virtual_usrp", 1e6, {}), 40_000)'
    heard, _ = recorded(air, listen.format(55))
    # -30 dBm less 40 dB, where -55 dBm is full scale. The noise figure is 8 dB, over 1 MHz.
    assert power_db(heard[:20_000]) == pytest.approx(-15, abs=0.2)
    assert power_db(heard[20_000:]) == pytest.approx(-174 + 8 + 60 + 55, abs=0.4)
    assert not air.events()["rx_clipped"]
    heard, _ = recorded(air, listen.format(76))
    assert abs(heard.real).max() == 1
    assert air.events()["rx_clipped"]


def test_a_usrp_loses_what_its_reader_is_late_for_and_tags_the_time(air):
    air.set(drops=[(5000, 777)], hold_up=(10_000, 0.5), buffer_s=0.25)
    _, times = recorded(air, "record(usrp(uhd.usrp_source), 100_000)")
    (start_s,), lost = air.events()["rx_start_s"], air.events()["rx_lost"]
    assert lost[0] == 777
    assert lost[1] >= 0.25 * 250e3
    assert [place for place, _ in times[:2]] == [0, 5000]
    for (place, time_s), missing in zip(times[:3], np.cumsum([0, *lost[:2]]), strict=True):
        assert time_s == pytest.approx(start_s + (place + missing) / 250e3, abs=1e-8)


def test_a_usrp_keeps_a_bursts_time_drops_a_late_one_and_underflows(air):
    air.set(hold_up=(500, 0.02))
    program = """
def tag(place, key, value):
    return gr.tag_utils.python_to_tag((place, pmt.intern(key), value))
def time_tag(place, seconds):
    return tag(place, "tx_time", pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.125)))
tags = [tag(place, "length", pmt.from_long(1000)) for place in (0, 1000, 2000)]
sink, source = usrp(uhd.usrp_sink, "length"), usrp(uhd.usrp_source)
sink.set_gain(80)
source.set_gain(30)
sink.set_max_noutput_items(500)
sink.set_time_now(uhd.time_spec(100))
tags += [time_tag(1000, 101), time_tag(2000, 99)]
top.connect(blocks.vector_source_c(np.repeat([0.1, 0.5, 0.9], 1000), tags=tags), sink)
record(source, 300_000)
"""
    heard, times = recorded(air, program)
    events, writes = air.events(), [write for write in air.writes() if write.size]
    assert [write.time_s for write in writes[::2]] == [None, 101.125, 99.125]
    assert [(write.size, write.ends_burst) for write in writes] == [(500, False), (500, True)] * 3
    assert events["tx_late"] == [99.125]
    assert events["tx_burst"] == [1000, 1000]
    assert air.sample_count() == 2000 + sum(events["tx_underflow"]) > 2000
    first = np.argmax(abs(heard) > 0.1)
    assert times[0][1] + first / 250e3 == pytest.approx(101.125, abs=1 / 250e3)


def test_a_pluto_keeps_a_filter_and_loses_samples_in_silence(air):
    air.broadcast(0.1 * np.exp(2j * np.pi / 8 * np.arange(100_000)), 915e6)
    program = """
source = opened(soapy.source, "plutosdr", 8e6, 40)
source.set_gain_mode(0, False)
assert source.get_sample_rate(0) == 8e6 - 1
record(source, 40_000)
"""
    heard, _ = recorded(air, program)
    assert power_db(heard) < -20 - 30
    assert sum(air.events()["rx_lost"]) > 20_000


@pytest.mark.parametrize("driver", ["hackrf", "virtual_usrp"])
def test_a_stalled_radio_gives_no_more(air, driver):
    air.set(stall_at=HACKRF_TRANSFER)
    program = f"""
sink = blocks.null_sink(8)
top.connect(opened(soapy.source, "{driver}", 2e6, 0), sink)
top.start()
while sink.nitems_read(0) < {HACKRF_TRANSFER // 2}:
    time.sleep(0.01)
time.sleep(0.2)
top.stop()
top.wait()
print("\\nread", sink.nitems_read(0))
"""
    (line,) = [line for line in air.python("-c", BEGINNING + program) if line.startswith("read")]
    assert int(line.split()[1]) < HACKRF_TRANSFER + 2040
