import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import resample
from support import graphs

RATES = [(10e6, 8e6), (20e6, 8e6), (6e6, 8e6), (8e6, 20e6), (61.44e6, 8e6), (8e6, 8e6)]
RATES += [(9_876_543, 8e6), (8e6, 12_345_679), (100_000_123, 8e6)]


def tone(hz, rate, count):
    return np.exp(2j * np.pi * hz / rate * np.arange(count))


@pytest.mark.parametrize(("rate_in", "rate_out"), RATES)
def test_a_tone_keeps_its_level_and_its_timing(rate_in, rate_out):
    adapter = otfs.rate_adapter(rate_in, rate_out, 0.5e6)
    out = np.array(graphs.through(tone(1.7e6, rate_in, 20_000), adapter).data())
    assert 0 <= 20_000 - adapter.input_sample(len(out)) <= adapter.tail_samples
    assert abs(out - tone(1.2e6, rate_out, len(out)))[60:].max() < 1e-3


@pytest.mark.parametrize(("rate_in", "rate_out"), [*RATES, (15_999_999, 8e6), (8e6, 15_999_999)])
def test_the_whole_passband_is_right_to_60_db(instruction_set, rng, rate_in, rate_out):
    edge_hz = 0.4 * min(rate_in, rate_out)
    tones = list(
        zip(
            [-edge_hz, edge_hz, *rng.uniform(-edge_hz, edge_hz, 6)],
            rng.uniform(size=8),
            strict=True,
        )
    )

    def signal(rate, count):
        return sum(np.exp(2j * np.pi * phase) * tone(hz, rate, count) for hz, phase in tones)

    out = np.array(
        graphs.through(signal(rate_in, 9000), otfs.rate_adapter(rate_in, rate_out)).data()
    )
    error = (out - signal(rate_out, len(out)))[60:]
    assert np.mean(abs(error) ** 2) / len(tones) < 1e-6


@pytest.mark.parametrize(("rate_in", "rate_out"), [(9_876_543, 8e6), (8e6, 16e6), (8e6, 8e6)])
def test_the_output_does_not_depend_on_the_chunks(instruction_set, rng, rate_in, rate_out):
    samples = rng.normal(size=6000) + 1j * rng.normal(size=6000)
    whole, *cut = (
        graphs.through(
            samples, graphs.fixed_chunker(size), otfs.rate_adapter(rate_in, rate_out, 1e6)
        )
        for size in (6000, 1, 7)
    )
    assert [sink.data() for sink in cut] == [whole.data()] * 2


@settings(max_examples=25)
@given(st.floats(-2.9, 2.0), st.lists(st.integers(0, 2999), min_size=1, max_size=20, unique=True))
def test_a_tag_stays_on_its_instant(decades, offsets):
    ratio = 10**decades
    adapter = otfs.rate_adapter(1e6, 1e6 * ratio)
    tags = [graphs.tag(offset, "mark", offset) for offset in sorted(offsets)]
    sink = graphs.through(np.zeros(3000 + adapter.tail_samples), adapter, tags=tags)
    moved = graphs.tags_of(sink, "mark")
    assert [was for _, was in moved] == sorted(offsets)
    assert all(abs(now - was * ratio) <= 0.5 + 1e-9 for now, was in moved)


def test_tags_that_describe_the_stream_describe_the_output():
    tags = [
        graphs.tag(1001, "rx_time", graphs.uhd_time(7, 0.0)),
        graphs.tag(1001, "rx_rate", 20e6),
        graphs.tag(1001, "rx_freq", 2447e6),
        graphs.tag(1001, "packet_len", 500),
        graphs.tag(1501, "packet_len", 333),
    ]
    sink = graphs.through(np.zeros(3000), otfs.rate_adapter(20e6, 8e6, 3e6), tags=tags)
    # Output 400 is one input sample, 50 ns, before the tag.
    ((offset, (seconds, fraction)),) = graphs.tags_of(sink, "rx_time")
    assert (offset, seconds, fraction) == (400, 6, pytest.approx(1 - 50e-9, abs=1e-14))
    assert graphs.tags_of(sink, "rx_rate") == [(400, pytest.approx(8e6))]
    assert graphs.tags_of(sink, "rx_freq") == [(400, 2450e6)]
    assert graphs.tags_of(sink, "packet_len") == [(400, 200), (600, 134)]


def test_a_new_offset_applies_without_a_jump_in_phase():
    adapter, parts = otfs.rate_adapter(1e6, 1e6, 1e3), []
    for offset_hz in (1e3, -2e3, 0):
        adapter.set_offset_hz(offset_hz)
        parts.append(graphs.through(np.ones(2560), adapter).data())
    out = np.concatenate(parts)
    steps_hz = np.angle(out[1:] * out[:-1].conj()) * 1e6 / (2 * np.pi)
    np.testing.assert_allclose(steps_hz, np.repeat([-1e3, 2e3, 0], 2560)[:-1], atol=1)


@pytest.mark.parametrize("ratio", [91.5513, 333.3371, 999.137])
def test_a_steep_rise_in_rate_gives_every_sample(ratio):
    adapter = otfs.rate_adapter(1e4, 1e4 * ratio)
    sent = np.r_[tone(500, 1e4, 300), np.zeros(adapter.tail_samples)]
    out = np.array(graphs.through(sent, adapter).data())
    assert len(out) >= 300 * ratio
    error = abs(out - tone(500, 1e4 * ratio, len(out)))
    assert error[int(30 * ratio) : int(270 * ratio)].max() < 0.01


@pytest.mark.parametrize("rate_in", [20e6, 19_876_543])
def test_what_would_alias_is_65_db_down(rate_in):
    out = graphs.through(tone(5e6, rate_in, 20_000), otfs.rate_adapter(rate_in, 8e6)).data()
    assert np.abs(out)[60:].max() < 10 ** (-65 / 20)


@pytest.mark.parametrize("passband", [0.05, 0.2, 0.4, 0.64, 0.9])
@pytest.mark.parametrize("ratio", [0.3, 0.999999, 3.3333])
def test_the_edge_of_any_passband_is_right_to_65_db(passband, ratio):
    edge = passband * min(1, ratio) / 2
    adapter = otfs.rate_adapter(1, ratio, bandwidth_hz=2 * edge)
    out = np.array(graphs.through(tone(edge, 1, 3000), adapter).data())
    assert np.mean(abs(out - tone(edge, ratio, len(out)))[200:] ** 2) < 10**-6.5


@pytest.mark.parametrize("ratio", [0.75, 1.25, 1.2345, 2.5])
def test_a_stream_that_ends_on_a_frames_last_sample_gives_that_frame(link, ratio):
    sent = otfs.transmit(link, [b"first", b"last"])
    count = int(len(sent) * ratio)
    adapter = otfs.rate_adapter(8e6 * count / len(sent), 8e6)
    packets = graphs.received_from(link, graphs.source(resample(sent, count)), adapter)
    assert [packet.payload for packet in packets] == [b"first", b"last"]
    assert adapter.input_sample(packets[1].sample) == pytest.approx(count / 2, abs=2)


@pytest.mark.parametrize("settings", [(0, 8e6), (8, 8e6), (8e6, 8e6, 5e6), (np.nan, 8e6)])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=r"rate|offset"):
        otfs.rate_adapter(*settings)
