import numpy as np
import pytest
from gnuradio import otfs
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
    # The rotator starts with the stream. The rest is timing to 1/128 of a sample, and ripple.
    assert abs(out - tone(1.2e6, rate_out, len(out)))[60:].max() < 0.02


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
