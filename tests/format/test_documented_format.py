"""The signal against docs/format.md, as tests/reference/burst.py follows it."""

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose
from reference import burst
from scipy import signal
from support.graphs import payloads
from support.links import OTHER_LINKS, contents

OTHER_CODES = [{"code": name} for name in burst.CODES]


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("settings", [{}, {"level": 0.5}, *OTHER_CODES, *OTHER_LINKS], ids=str)
def test_transmit_follows_the_documented_format(rng, settings):
    link = otfs.Link(**settings)
    sent = payloads(rng, [1, link.frame_bytes, 2 * link.frame_bytes])
    expected = burst.transmit(link, sent, 2**32 - 2)
    assert_allclose(otfs.transmit(link, sent, 2**32 - 2), expected, atol=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"pilot": "impulse", "prefix": "zp", "M": 96, "N": 24, "pilot_taps": 8},
        {"prefix": "cp", "M": 64, "N": 21, "pilot_taps": 9, "pilot_boost_db": 2},
        {"prefix": "rzp", "M": 48, "pilot_taps": 12, "modulation": "16qam"},
        {"waveform": "ofdm", "M": 128, "N": 30, "pilot_period": 2},
        {"waveform": "ofdm", "M": 72, "pilot_taps": 9, "pilots": 24},
    ],
    ids=str,
)
def test_two_layers_are_sent_and_received_as_documented(rng, settings):
    link = otfs.Link(layers=2, **settings)
    sent = payloads(rng, [1, link.frame_bytes, 2 * link.frame_bytes])
    expected = burst.transmit(link, sent)
    assert_allclose(otfs.transmit(link, sent), expected, atol=1e-4)
    assert contents(link, np.array([[1, 0.7j], [0.5, -0.9]]) @ expected) == sent


@pytest.mark.parametrize("rate", burst.RATES)
@pytest.mark.parametrize("modulation", burst.BITS)
def test_every_mode_is_as_documented_and_followed_from_the_header(link, rng, modulation, rate):
    sender = link.replace(modulation=modulation, code="conv", code_rate=rate)
    sent = payloads(rng, [sender.frame_bytes])
    samples = burst.transmit(sender, sent)
    assert_allclose(otfs.transmit(sender, sent), samples, atol=1e-4)
    (packet,) = otfs.receive(link, samples)
    assert (packet.payload, packet.modulation, packet.code_rate) == (sent[0], modulation, rate)

    (packet,) = otfs.receive(link, otfs.transmit(sender.replace(code="ldpc"), sent))
    assert (packet.payload, packet.code, packet.code_rate) == (sent[0], "ldpc", rate)


@pytest.mark.parametrize(("version", "index"), [(0, 0), (2, 0), (1, 1)])
def test_a_header_that_the_receiver_does_not_know_loses_only_its_frame(link, version, index):
    unknown = burst.burst(link, burst.header(link, 1, index, 0, version), b"x")
    assert contents(link, np.r_[unknown, burst.transmit(link, [b"next"])]) == [b"next"]


def test_the_spectrum_lies_inside_5_mhz(link, rng):
    samples = otfs.transmit(link, payloads(rng, [400] * 20))
    frequencies, density = signal.welch(samples, 8e6, nperseg=1024, return_onesided=False)
    assert density[abs(frequencies) > 2.5e6].sum() < 1e-4 * density.sum()
