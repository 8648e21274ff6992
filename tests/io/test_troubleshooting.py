"""Field fault: recordings will not decode. Each cause must be named."""

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.io.troubleshooting import Diagnosis
from gnuradio.otfs.radio.links import ReceivingGraph
from reference.air import gaussian
from scipy.signal import resample_poly
from support.crowd import crowded, with_gaps


@pytest.fixture
def sent(link, rng):
    return otfs.transmit(link, [rng.bytes(400) for _ in range(4)])


@pytest.fixture
def findings(tmp_path, link):
    def look(samples, stored="cf32", read_as="cf32"):
        with otfs.create_recording(tmp_path / "x", 8e6, stored) as writer:
            writer.write(samples)
        packets = []
        with otfs.open_recording(tmp_path / "x", read_as) as recording:
            graph = ReceivingGraph(link, recording, packets.append)
            graph.run_to_end()
        assert not packets
        return "\n".join(graph.diagnosis.findings(graph.receiver.counters()))

    return look


def test_no_signal(findings, rng):
    assert "no samples" in findings([])
    assert findings(np.zeros(50_000)).startswith("no signal")
    noise = gaussian(rng, 50_000)
    noise *= 0.01 / noise.std()
    assert findings(noise).startswith("no signal: only noise or single tones, at -40 dBFS")
    assert findings(noise / 3, "cu8", "cu8").startswith("no signal")


def test_clipping(findings, rng):
    assert "clipping" in findings(3 * gaussian(rng, 50_000), "ci8", "ci8")


@pytest.mark.parametrize(
    ("stored", "read_as"),
    [("ci8", "cf32"), ("cu8", "cf32"), ("ci16", "ci8"), ("cf32", "ci16"), ("ci16_be", "ci16")],
)
def test_a_wrong_format(findings, sent, stored, read_as):
    assert findings(sent, stored, read_as).endswith(f"decode with --format {stored}")


def test_a_wrong_format_rate_and_offset_after_long_noise(findings, sent, rng):
    fast = resample_poly(sent, 5, 2)
    fast = fast * np.exp(2j * np.pi * 3e6 / 20e6 * np.arange(fast.size))
    stream = np.concatenate([np.zeros(300_000), fast])
    found = findings(stream + 0.02 * gaussian(rng, stream.size), "ci8", "ci16")
    assert "--format ci8 --rate 20e6 --offset-hz" in found
    assert float(found.split()[-1]) == pytest.approx(3e6, abs=150e3)


def test_a_wrong_rate(findings, sent):
    assert findings(resample_poly(sent, 5, 4)).endswith("decode with --rate 10e6")


def test_preambles_without_headers(findings, link, rng):
    symbols = gaussian(rng, 3 * link.frame.length).reshape(3, -1)
    assert findings(otfs.shape_bursts(link, symbols).ravel()).startswith("preambles without")


def test_another_signal(findings, rng):
    narrow = resample_poly(gaussian(rng, 10_000), 8, 1)
    assert "no packet in a signal 1." in findings(narrow)


def test_a_wrong_link(findings, rng):
    other = otfs.Link.preset("narrow")
    found = findings(otfs.transmit(other, [rng.bytes(100) for _ in range(4)]))
    flags = f"--preset narrow --rate {other.sample_rate_hz / 1e6:g}e6"
    assert found == f"likely a wrong link: packets decode with {flags}"


def test_the_default_link_is_named_although_fast_decodes_it_too(sent):
    narrow = otfs.Link.preset("narrow")
    diagnosis = Diagnosis(narrow, narrow.sample_rate_hz)
    diagnosis.add(sent)
    (found,) = diagnosis.findings(otfs.receiver(narrow).counters())
    assert found.endswith("--preset vehicular --rate 8e6")


def test_a_radio_is_told_its_frequency_and_never_a_rate(link, sent):
    def advice(samples):
        diagnosis = Diagnosis(link, 16e6, 3e6, frequency_hz=915e6)
        diagnosis.add(samples.astype(np.complex64))
        return diagnosis.findings(otfs.receiver(link).counters())[0]

    def moved(samples, hz):
        return samples * np.exp(2j * np.pi * hz / 16e6 * np.arange(samples.size))

    cause, frequency = advice(moved(resample_poly(sent, 2, 1), 4e6)).split("--freq")
    assert cause == "likely a wrong frequency: packets decode with "
    assert float(frequency) == pytest.approx(916e6, abs=150e3)
    # At half the rate this would decode, but a radio's rate does not change the signal's width.
    found = advice(moved(resample_poly(sent, 4, 1), 3e6))
    assert found.startswith("no packet in a signal 2.")
    assert "at 915.0 MHz" in found
    assert "--rate" not in found


@pytest.mark.parametrize(
    ("levels_db", "share"),
    [({"gfsk": 20}, "% of the band"), ({"wifi 100 us": 20}, "% of the time")],
)
def test_a_neighbour_alone_is_named_as_interference(findings, link, rng, levels_db, share):
    found = findings(crowded(link, gaussian(rng, 500_000, link.noise_var(20)), levels_db) / 10)
    assert found.startswith("interference took")
    assert share in found
    assert "--rate" not in found
    assert "--format" not in found


def test_frames_that_fail_under_interference(findings, link, rng):
    dense = link.replace(modulation="256qam", code_rate="5/6")
    samples = otfs.transmit(dense, [rng.bytes(dense.frame_bytes) for _ in range(8)])
    found = findings(crowded(link, samples, {"noise 1 MHz": 10}) / 10)
    assert found.startswith("interference took 2")
    assert "% of the band" in found
    assert "every payload fails its CRC" in found


def test_interference_hides_no_other_cause(findings, link, rng):
    """The bursts of a longer link reach past what the receiver takes for its own."""
    other = link.replace(N=24)
    samples, _ = with_gaps(other, otfs.transmit(other, [b"other"] * 10), 8000)
    found = findings(samples + gaussian(rng, samples.size, link.noise_var(25)))
    assert "the transmitter has another link" in found


def test_a_quiet_start_makes_no_interference_of_the_noise(findings, rng):
    noise = 0.01 * gaussian(rng, 400_000)
    noise[:2000] /= 30
    assert findings(noise).startswith("no signal")


@pytest.mark.parametrize(
    ("bandwidth_hz", "oversampling", "error_hz", "mirrored"),
    [
        (100e3, 12, 8_660, False),
        (100e3, 12, -17_320, True),
        (100e3, 48, 1_234_500, False),
        (25e3, 24, -310_700, False),
        (25e3, 6, 1_000, False),
    ],
)
def test_a_mistuned_radio_on_a_narrow_link_is_told_a_frequency_that_works(
    rng, bandwidth_hz, oversampling, error_hz, mirrored
):
    link = otfs.plan_link(433e6, bandwidth_hz, 0, 1e-6).link
    rate_hz, shift_hz = oversampling * link.sample_rate_hz, 0.625 * link.bandwidth_hz
    sent = resample_poly(otfs.transmit(link, [b"one", b"two"]), oversampling, 1)
    phases = 2j * np.pi / rate_hz * np.arange(sent.size)
    heard = (sent.conj() if mirrored else sent) * np.exp((shift_hz + error_hz) * phases)
    # The radio's spike, and a louder and wider neighbour.
    neighbour = resample_poly(gaussian(rng, sent.size // 8 + 1), 8, 1)[: sent.size]
    heard += 0.1 + neighbour * np.exp(0.35 * rate_hz * phases)
    heard += gaussian(rng, sent.size, oversampling * link.noise_var(15))
    diagnosis = Diagnosis(link, rate_hz, shift_hz, frequency_hz=433e6)
    diagnosis.add(heard.astype(np.complex64))
    remedy, *further = diagnosis.findings(otfs.receiver(link).counters())
    cause, frequency = remedy.split("--freq")
    assert cause == "likely a wrong frequency: packets decode with "
    assert float(frequency) == pytest.approx(433e6 + error_hz, abs=0.003 * link.symbol_rate_hz)
    assert ("--ppm" in "".join(further)) == (abs(error_hz) < 20e3)


@pytest.mark.parametrize("cfo_hz", [6_000, -17_320])
def test_too_large_a_carrier_offset_gives_preambles_but_no_packets(tmp_path, rng, cfo_hz):
    link = otfs.plan_link(433e6, 100e3, 0, 1e-6).link
    sent = otfs.transmit(link, [rng.bytes(100) for _ in range(5)])
    otfs.Emulator(None, link, es_n0_db=20, cfo_hz=cfo_hz).process(sent).tofile(tmp_path / "x.cf32")

    def received(offset_hz):
        with otfs.open_recording(tmp_path / "x.cf32") as recording:
            graph = ReceivingGraph(link, recording, lambda _: None, offset_hz=offset_hz)
            graph.run_to_end()
        return graph.diagnosis, graph.receiver.counters()

    diagnosis, counters = received(0)
    assert (counters["preambles"], counters["bad_headers"], counters["packets"]) == (5, 5, 0)
    remedy, _ = diagnosis.findings(counters)
    assert received(float(remedy.split("--offset-hz")[1]))[1]["packets"] == 5
