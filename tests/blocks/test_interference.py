"""What the blocks do about interference, and what they say of it."""

import numpy as np
import pmt
import pytest
from gnuradio import gr, otfs
from reference.air import gaussian
from support import crowd, graphs
from support.crowd import crowded, on_air
from support.snapshots import watch

BOTH = {"wifi 100 us": 20, "noise 200 kHz": 10}


def shares(counters):
    return [
        counters[name] / counters["samples"] for name in ("jammed_samples", "jammed_band_samples")
    ]


def test_the_receiver_and_its_two_blocks_give_what_arrays_do(link):
    samples = crowded(link, on_air(200)[1], BOTH)
    expected = otfs.receive(link, samples)
    assert len(expected) > 190
    assert [one.seq for one in graphs.received_from(link, graphs.source(samples))] == [
        one.seq for one in expected
    ]
    graph, back = gr.top_block(), otfs.frame_receiver(link)
    graph.connect(graphs.source(samples), otfs.synchronizer(link), back)
    packets = graphs.collect(graph, back)
    graphs.run(graph)
    assert [(one.seq, one.payload) for one in packets] == [(p.seq, p.payload) for p in expected]


@pytest.mark.parametrize(("levels_db", "least"), [({"gfsk": 20}, 196), (BOTH, 180)], ids=str)
def test_the_separate_stages_get_a_cleaned_frame(link, levels_db, least):
    sent, samples = on_air(200)
    packets = graphs.received_from(
        link, graphs.source(crowded(link, samples, levels_db)), staged=True
    )
    assert all(packet.payload == sent[packet.seq] for packet in packets)
    assert len(packets) >= least


def test_a_synchronizer_can_leave_the_interference_in(link):
    samples = crowded(link, on_air(200)[1][:50_000], {"gfsk": 20})

    def strongest_bin(**settings):
        symbols = graphs.through(samples, otfs.synchronizer(link, **settings)).data()[:4096]
        powers = (abs(np.fft.fft(np.reshape(symbols, (-1, 32)))) ** 2).mean(axis=0)
        return powers.max() / powers.sum()

    assert strongest_bin(suppress=False) > 0.4 > 0.15 > strongest_bin()


@pytest.mark.parametrize(
    "value", [None, [1j] * 5, [np.nan] * 4112, [1e30] * 4112, "text"], ids=range(5)
)
def test_a_bad_tag_of_received_symbols_costs_at_most_its_frame(link, value):
    frames = otfs.synchronize(link, otfs.transmit(link, [b"one", b"two"]))
    value = pmt.init_c32vector(len(value), value) if isinstance(value, list) else pmt.to_pmt(value)
    source = graphs.source(
        [frame.symbols for frame in frames], [graphs.tag(0, "otfs_received", value)]
    )
    graph, receiver = gr.top_block(), otfs.frame_receiver(link)
    graph.connect(source, receiver)
    packets = graphs.collect(graph, receiver)
    graphs.run(graph)
    assert packets[-1].payload == b"two"
    assert receiver.counters()["errors"] == 0


@pytest.mark.parametrize("with_frames", [True, False])
@pytest.mark.parametrize(
    ("levels_db", "time", "band"),
    [
        ({"gfsk": -60}, (0, 0.002), (0, 0.002)),
        ({"wifi 100 us": 20}, (0.09, 0.125), (0, 0.01)),
        ({"wifi 200 us": 20}, (0.17, 0.23), (0, 0.015)),
        ({"noise 200 kHz": 10}, (0, 0.005), (0.045, 0.1)),
        ({"noise 1 MHz": 10}, (0, 0.005), (0.22, 0.32)),
        ({"noise 2.5 MHz": 20}, (0, 0.06), (0.5, 0.75)),
        (BOTH, (0.09, 0.13), (0.04, 0.1)),
    ],
    ids=str,
)
def test_the_counters_give_the_jammed_shares(link, rng, levels_db, time, band, with_frames):
    """The band is the symbol rate's 4 MHz. A notch or a blank is a little wider than its cause."""
    clean = on_air(200)[1] if with_frames else gaussian(rng, crowd.PERIOD, link.noise_var(20))
    _, _, counters = watch(link, crowded(link, clean, levels_db), rate_hz=1)
    found_time, found_band = shares(counters)
    assert time[0] <= found_time <= time[1]
    assert band[0] <= found_band <= band[1]


def test_a_snapshot_gives_its_frames_jammed_shares(link, rng):
    clean = otfs.transmit(link, [rng.bytes(400)])
    clean = clean + gaussian(rng, clean.size, link.noise_var(20))
    (shot,), _, _ = watch(link, clean)
    assert (shot.jammed_time, shot.jammed_band, shot.outcome) == (0, 0, "QPSK, decoded")
    dirty = crowded(link, clean, {"noise 200 kHz": 10})
    dirty[3000:4644] += gaussian(rng, 1644, link.noise_var(-20))
    (shot,), _, _ = watch(link, dirty)
    assert shot.jammed_time == pytest.approx(0.2, abs=0.02)
    assert shot.jammed_band == pytest.approx(0.06, abs=0.02)
    assert shot.outcome == "QPSK, decoded, interference"


@pytest.mark.parametrize("settings", [{"live": 1}, {"live": "yes"}, {"suppress": None}])
def test_a_setting_that_is_no_flag_is_refused(link, settings):
    with pytest.raises(ValueError, match="use True or False"):
        otfs.synchronizer(link, **settings)
