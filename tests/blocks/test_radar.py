import gc

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, otfs
from gnuradio.otfs.blocks.radar_messages import RadarPicture
from support import graphs

LIGHT_M_S = 299_792_458
CARRIER_HZ = 24e9
TARGETS = [(310, 31, -24), (905, -58, -27)]


def heard(link, packets, cfo_hz=0, late_samples=0.0):
    """The packets' echo, built without the scene block, after 777 samples of noise."""
    ranges, speeds, gains_db = np.array([(0, 0, 0), (500, 0, -20), *TARGETS]).T
    paths = otfs.PhysicalPaths(
        0.3j * 10 ** (gains_db / 20),
        2 * ranges / LIGHT_M_S + late_samples / link.sample_rate_hz,
        2 * speeds * CARRIER_HZ / LIGHT_M_S,
    )
    sent = np.pad(otfs.transmit(link, packets), 777)
    return otfs.Emulator(paths, link, noise_var=link.noise_var(35), cfo_hz=cfo_hz).process(
        sent, last=True
    )


def radar(link, samples, count):
    """The targets of `count` frames, from blocks of which only the flowgraph knows."""
    graph, store = gr.top_block(), blocks.message_debug()
    aligner, mapper = otfs.echo_aligner(link), otfs.range_doppler(link, CARRIER_HZ)
    detector = otfs.target_detector(1e-8)
    graph.connect(blocks.vector_source_c(samples), aligner, mapper)
    graph.connect((aligner, 1), (mapper, 1))
    graph.msg_connect(mapper, "map", detector, "map")
    graph.msg_connect(detector, "targets", store, "store")
    del aligner, mapper, detector
    gc.collect()
    with graphs.running(graph):
        graphs.wait_until(lambda: store.num_messages() >= count, 10)
    return [pmt.to_python(store.get_message(index)) for index in range(store.num_messages())]


def check(reports, count):
    assert len(reports) == count
    for report in reports:
        # A bin is 37 m by 6 m/s.
        np.testing.assert_allclose(report["range_m"], [310, 905], atol=5)
        np.testing.assert_allclose(report["speed_m_s"], [31, -58], atol=1.5)


@pytest.mark.parametrize(("late_samples", "cfo_hz"), [(0, 0), (0.5, 0), (1.3, 40e3)])
def test_range_and_speed_count_from_the_direct_path(link, rng, late_samples, cfo_hz):
    packets = graphs.payloads(rng, [400, 20, 1000])
    count = sum(link.frames_for(len(packet)) for packet in packets)
    check(radar(link, heard(link, packets, cfo_hz, late_samples), count), count)


def test_the_radar_goes_on_after_bad_samples_and_a_foreign_burst(link, rng):
    broken = heard(link, [rng.bytes(400)])
    broken[2000:8000] = np.resize([np.nan, np.inf, 3e38], 6000)
    foreign = heard(link.replace(modulation="bpsk"), [rng.bytes(150)])
    check(radar(link, np.concatenate([broken, foreign, heard(link, [rng.bytes(400)])]), 1), 1)


def test_the_aligner_skips_what_exceeds_its_rate(link, rng):
    aligner = otfs.echo_aligner(link, max_rate_hz=1e-3)
    graph, sinks = gr.top_block(), [blocks.vector_sink_c(), blocks.vector_sink_c()]
    graph.connect(graphs.source(heard(link, graphs.payloads(rng, [400] * 3))), aligner, sinks[0])
    graph.connect((aligner, 1), sinks[1])
    graphs.run(graph)
    assert [aligner.counters()[name] for name in ("pairs", "skipped", "errors")] == [1, 2, 0]
    sent, echo = (np.array(sink.data()) for sink in sinks)
    assert sent.size == link.frame.length
    # What the direct path leaves is the three reflections and the noise.
    assert np.mean(abs(echo - sent) ** 2) == pytest.approx(0.0195, rel=0.2)


def test_bad_frames_and_messages_are_counted(link, rng):
    good = np.exp(2j * np.pi * rng.random(link.frame.length))
    frames = np.concatenate([good * value for value in (np.nan, 0, 3e38, 1)])
    graph, store = gr.top_block(), blocks.message_debug()
    mapper, detector = (
        otfs.range_doppler(link, CARRIER_HZ, max_range_m=900, remove_clutter=False),
        otfs.target_detector(),
    )
    for port in (0, 1):
        graph.connect(graphs.source(frames), (mapper, port))
    graph.msg_connect(mapper, "map", detector, "map")
    graph.msg_connect(detector, "map", store, "store")
    bad = [pmt.PMT_NIL, pmt.intern("x"), pmt.to_pmt({"power": 1}), pmt.cons(pmt.PMT_T, pmt.PMT_T)]
    for message in bad:
        detector._post(pmt.intern("map"), message)
    with graphs.running(graph):
        graphs.wait_until(lambda: store.num_messages() == 1, 10)
    assert mapper.counters() == {"frames": 4, "unusable_frames": 3, "errors": 0}
    assert detector.counters()["bad_messages"] == len(bad)
    picture = RadarPicture.from_message(store.get_message(0))
    np.testing.assert_allclose(picture.targets[0, :2], 0, atol=2)


def test_the_scene_delays_and_shifts_and_survives_bad_samples(link):
    time_s = np.arange(30000) / link.sample_rate_hz
    samples = np.exp(2j * np.pi * 1e5 * time_s)
    samples[:3] = np.nan, np.inf, 3e38
    scene = otfs.isac.Scene([(600, 50, -20)], direct_path_db=None)
    block = otfs.radar_scene(link, scene, CARRIER_HZ, es_n0_db=np.inf)
    echo = np.array(graphs.through(samples, block).data())
    delay_s = 2 * (600 - 50 * time_s) / LIGHT_M_S
    expected = 0.1 * np.exp(2j * np.pi * (1e5 * (time_s - delay_s) - CARRIER_HZ * delay_s))
    np.testing.assert_allclose(echo[200:], expected[200:-32], atol=1e-3)
    assert block.counters() == {"unusable_samples": 3, "errors": 0}


def test_a_bad_setting_is_named(link):
    for name, make in {
        "scene": lambda: otfs.radar_scene(link, [], CARRIER_HZ),
        "max_rate_hz": lambda: otfs.echo_aligner(link, max_rate_hz=0),
        "carrier_hz": lambda: otfs.range_doppler(link, np.nan),
        "max_range_m": lambda: otfs.range_doppler(link, CARRIER_HZ, max_range_m=1e9),
        "false_alarm": lambda: otfs.target_detector(2),
    }.items():
        with pytest.raises(ValueError, match=name):
            make()


def test_a_new_carrier_rescales_the_speeds(link, rng):
    frame = np.exp(2j * np.pi * rng.random(link.frame.length))
    graph, source, store = gr.top_block(), graphs.source(frame), blocks.message_debug()
    mapper = otfs.range_doppler(link, CARRIER_HZ)
    for port in (0, 1):
        graph.connect(source, (mapper, port))
    graph.msg_connect(mapper, "map", store, "store")
    graphs.run(graph)
    mapper.set_carrier_hz(2 * CARRIER_HZ)
    source.rewind()
    graphs.run(graph)
    before, after = (RadarPicture.from_message(store.get_message(index)) for index in (0, 1))
    np.testing.assert_allclose(after.speeds_m_s, before.speeds_m_s / 2)
