"""The emulator's interferers, as SciPy and NumPy measure them."""

import pickle

import numpy as np
import pytest
from gnuradio import otfs
from numpy.testing import assert_allclose, assert_array_equal
from reference.air import gaussian
from scipy import signal, stats
from support import graphs

RATE_HZ = 8e6


def alone(*interferers, count=400_000, seed=1, **settings):
    emulator = otfs.Emulator(sample_rate_hz=RATE_HZ, interferers=interferers, seed=seed, **settings)
    return emulator.process(np.zeros(count, np.complex64), last=True)


def power_db(samples):
    return 10 * np.log10(np.mean(abs(samples) ** 2))


def bursts_of(samples):
    """The first sample of each whole burst, and the one after its last."""
    edges = np.flatnonzero(np.diff(samples != 0)) + 1
    edges = edges[int(samples[0] != 0) :]
    return edges[: len(edges) // 2 * 2].reshape(-1, 2)


def tones(rate_hz, count, *frequencies_hz):
    return np.exp(2j * np.pi * np.outer(np.arange(count) / rate_hz, frequencies_hz)).sum(axis=1)


def one_of_each():
    return [
        otfs.Interferer(10, burst_s=20.3e-6, duty=0.2),
        otfs.Interferer(3, bandwidth_hz=200e3, offset_hz=1e6),
        otfs.Interferer(0, bandwidth_hz=1e6, burst_s=50e-6, hops_hz=[-2e6, 0, 3e6]),
        otfs.Interferer(-3, bandwidth_hz=0, offset_hz=-1234),
        otfs.Interferer(5, recording=tones(20e6, 900, 1e6), sample_rate_hz=20e6, offset_hz=1e5),
    ]


def test_the_level_is_over_a_links_measured_power(link, rng):
    bursts = otfs.transmit(link, graphs.payloads(rng, [400] * 20)).reshape(20, -1)
    emulator = otfs.Emulator(None, link, interferers=[otfs.Interferer(13)])
    heard = emulator.process(np.zeros(200_000), last=True)
    assert power_db(heard) - power_db(bursts[:, 20:-60]) == pytest.approx(13, abs=0.1)


@pytest.mark.parametrize("bandwidth_hz", [20e3, 200e3, 499e3, 1e6, 5e6])
def test_a_band_of_noise_is_flat_gaussian_and_clean_outside(bandwidth_hz):
    count = max(int(8000 * RATE_HZ / bandwidth_hz), 400_000)
    heard = alone(otfs.Interferer(7, bandwidth_hz=bandwidth_hz, offset_hz=-1.1e6), count=count)
    size = 1 << int(np.log2(200 * RATE_HZ / bandwidth_hz))
    hz, density = signal.welch(
        heard, RATE_HZ, "blackmanharris", size, detrend=False, return_onesided=False
    )
    place, relative = (hz + 1.1e6) / bandwidth_hz, density * bandwidth_hz / 10**0.7
    assert power_db(heard) == pytest.approx(7, abs=0.2)
    for centre in (-0.35, 0, 0.35):
        assert relative[abs(place - centre) < 0.1].mean() == pytest.approx(1, abs=0.12)
    assert relative[abs(place) > 0.57].max() < 1e-6
    assert np.mean(abs(heard) ** 4) / np.mean(abs(heard) ** 2) ** 2 == pytest.approx(2, abs=0.1)


def test_a_tone_has_its_frequency_and_none_of_the_senders_offsets():
    tone = otfs.Interferer(20, bandwidth_hz=0, offset_hz=123_456.7)
    heard = alone(tone, cfo_hz=5e4, clock_offset_ppm=100)
    assert abs(heard[0]) == pytest.approx(10)
    assert_allclose(heard, heard[0] * tones(RATE_HZ, heard.size, 123_456.7), atol=1e-4)


@pytest.mark.parametrize(("burst_s", "duty"), [(1e-6, 0.005), (100e-6, 0.1), (10.06e-6, 0.5)])
def test_bursts_have_their_length_duty_and_level(burst_s, duty):
    heard = alone(otfs.Interferer(40, burst_s=burst_s, duty=duty), count=4_000_000)
    bursts, length = bursts_of(heard), burst_s * RATE_HZ
    lengths, gaps = bursts[:, 1] - bursts[:, 0], bursts[1:, 0] - bursts[:-1, 1]
    # Two bursts join where their gap holds no sample.
    assert np.mean(abs(lengths - length) < 1) > 0.98
    assert np.mean(heard != 0) == pytest.approx(duty, rel=4 / len(bursts) ** 0.5)
    assert power_db(heard[heard != 0]) == pytest.approx(40, abs=0.15)
    exponential = stats.expon(scale=length * (1 - duty) / duty)
    assert stats.kstest(gaps[:400], exponential.cdf).pvalue > 0.001


def test_a_stream_starts_at_a_typical_instant():
    bursts = otfs.Interferer(0, burst_s=1e-4, duty=0.3)
    starts = np.array([alone(bursts, count=1000, seed=seed) != 0 for seed in range(1000)])
    assert_allclose(starts[:, [0, 400, 999]].mean(axis=0), 0.3, atol=0.05)


def test_a_hopper_stays_on_one_of_its_frequencies_for_each_burst():
    hops_hz = np.array([-3e6, -1e6, 2e6])
    hopper = otfs.Interferer(0, bandwidth_hz=0, offset_hz=1e5, burst_s=25e-6, hops_hz=hops_hz)
    heard = alone(hopper)
    hz = np.angle(heard[1:] / heard[:-1]) * RATE_HZ / (2 * np.pi) - 1e5
    channels = abs(hz[:, None] - hops_hz).argmin(axis=1)
    assert_allclose(hz, hops_hz[channels], atol=10)
    assert_allclose(np.bincount(channels) / channels.size, 1 / 3, atol=0.04)
    assert np.gcd.reduce(np.diff(np.flatnonzero(np.diff(channels)))) == 200


def test_a_recording_at_the_streams_rate_is_looped_from_a_random_place(rng):
    recording = gaussian(rng, 1001, 1e-6)
    places = set()
    for seed in range(3):
        heard = alone(otfs.Interferer(6, recording=recording), count=5000, seed=seed)
        place = abs(signal.correlate(np.tile(recording, 2), heard[:1001], "valid")).argmax()
        gains = heard / np.resize(np.roll(recording, -place), 5000)
        assert_allclose(gains, gains[0], rtol=1e-5)
        assert power_db(heard[:1001]) == pytest.approx(6, abs=0.001)
        places.add(place)
    assert len(places) == 3


@pytest.mark.parametrize(
    ("rate_hz", "offset_hz", "recorded_hz", "heard_hz"),
    [
        (20e6, 0, [1e6, -3.5e6, 4.1e6, -7e6], [1e6, -3.5e6]),
        (20e6, 5_000_123, [1e6, -7e6, 9e6], [-1_999_877]),
        (20e6, -12e6, [9e6, -9e6], [-3e6]),
        (8e6, 2e6, [-1e6, 3e6], [1e6]),
        (2e6, -1e6, [0.9e6, -0.3e6], [-0.1e6, -1.3e6]),
    ],
)
def test_a_recording_is_shifted_and_filtered(rate_hz, offset_hz, recorded_hz, heard_hz):
    recording = tones(rate_hz, 2000, *recorded_hz)
    heard = alone(
        otfs.Interferer(0, recording=recording, sample_rate_hz=rate_hz, offset_hz=offset_hz)
    )
    # This part crosses the loop's seam.
    basis = np.stack([tones(RATE_HZ, heard.size, hz) for hz in heard_hz], axis=1)
    gains = np.linalg.lstsq(basis, heard, rcond=None)[0]
    assert_allclose(abs(gains) ** 2, 1 / len(recorded_hz), rtol=1e-3)
    assert power_db(heard - basis @ gains) < -80


def test_a_file_gives_what_its_samples_give(tmp_path, rng):
    samples = gaussian(rng, 5000, 0.01).astype(np.complex64)
    with otfs.create_recording(tmp_path / "stated.sigmf-meta", 20e6) as recording:
        recording.write(samples)
    np.rint(samples.view(np.float32) * 32767).astype("<i2").tofile(tmp_path / "raw.dat")
    expected = alone(otfs.Interferer(0, recording=samples, sample_rate_hz=20e6), count=3000)
    for settings in [
        {"recording": tmp_path / "stated.sigmf-meta"},
        {"recording": tmp_path / "raw.dat", "format": "ci16", "sample_rate_hz": 20e6},
    ]:
        assert_allclose(alone(otfs.Interferer(0, **settings), count=3000), expected, atol=1e-3)


def test_a_file_that_has_changed_is_read_again(tmp_path):
    for count, hz in [(800, 1e6), (1600, -2e6)]:
        tones(RATE_HZ, count, hz).astype(np.complex64).tofile(tmp_path / "x.cf32")
        heard = alone(otfs.Interferer(0, recording=tmp_path / "x.cf32"), count=2)
        assert np.angle(heard[1] / heard[0]) == pytest.approx(2 * np.pi * hz / RATE_HZ, abs=1e-4)


def test_the_fading_the_noise_and_earlier_interferers_stay_as_they_are(link, rng):
    sent, (first, second, *_) = gaussian(rng, 20_000), one_of_each()

    def heard(samples, interferers, **settings):
        emulator = otfs.Emulator("eva", link, interferers=interferers, seed=4, **settings)
        return emulator.process(samples, last=True)

    both = heard(0 * sent, [first, second])
    assert_allclose(
        heard(sent, [first, second], es_n0_db=5), heard(sent, [], es_n0_db=5) + both, atol=1e-5
    )
    quiet_second = otfs.Interferer(-200, bandwidth_hz=0)
    assert_allclose(heard(0 * sent, [first]), heard(0 * sent, [first, quiet_second]), atol=1e-9)


def test_interferers_seeds_and_the_noise_are_independent():
    white = otfs.Interferer(0)
    assert power_db(alone(white, white, noise_var=1)) == pytest.approx(10 * np.log10(3), abs=0.05)
    assert abs(np.mean(alone(white, seed=1) * alone(white, seed=2).conj())) < 0.01


def test_they_pass_through_the_front_end():
    loud = otfs.Interferer(0, bandwidth_hz=1e6)
    parts = alone(loud, count=5000).view(np.float32)
    converted = alone(loud, count=5000, front_end=otfs.FrontEnd(bits=4)).view(np.float32)
    assert abs(parts).max() > 1.5
    assert_array_equal(converted, np.clip(np.rint(8 * parts), -8, 7) / 8)


def test_chunks_pickles_and_the_block_give_the_same_bits(link, rng, instruction_set):
    sent = gaussian(rng, 30_000).astype(np.complex64)
    settings = {"es_n0_db": 10, "clock_offset_ppm": 30, "seed": 3}
    whole = otfs.Emulator("eva", link, interferers=one_of_each(), **settings)
    expected = whole.process(sent, last=True)
    settings["interferers"] = pickle.loads(pickle.dumps(one_of_each()))
    cut = otfs.Emulator("eva", link, **settings)
    pieces = [cut.process(piece) for piece in np.split(sent, np.cumsum(rng.integers(0, 300, 150)))]
    assert_array_equal(np.concatenate([*pieces, cut.process([], last=True)]), expected)
    block = otfs.channel_emulator("eva", link, **settings)
    assert_array_equal(graphs.through(sent, graphs.fixed_chunker(77), block).data(), expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"duty": 0.1}, "duty is 0.1.*burst_s"),
        ({"burst_s": 1e-4, "duty": 10}, "duty is 10: use"),
        ({"burst_s": 1e-7}, "burst_s is 1e-07.*1.25e-07 or more"),
        ({"bandwidth_hz": 0, "hops_hz": [1e6]}, "hops_hz.*burst_s"),
        ({"offset_hz": 1e6}, "give bandwidth_hz"),
        ({"bandwidth_hz": 1e6, "offset_hz": 3.6e6}, r"at 3.6e\+06 Hz.*within 4e\+06"),
        ({"bandwidth_hz": 0, "burst_s": 1, "hops_hz": [0, -5e6]}, r"at -5e\+06 Hz"),
        ({"sample_rate_hz": 1e6}, "a recording's rate"),
        ({"format": "ci16"}, "describe a file"),
        ({"recording": [1, 2], "bandwidth_hz": 1e6}, "its own band"),
        ({"recording": []}, "empty or silent"),
        ({"recording": [0, 0]}, "empty or silent"),
        ({"recording": [1, np.nan]}, "NaN"),
        ({"recording": [1], "sample_rate_hz": 20}, "factor of 1000"),
        ({"recording": [1], "offset_hz": 2.45e9}, "outside the stream's band"),
        ({"recording": "-"}, "no regular file"),
    ],
)
def test_a_bad_setting_is_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        alone(otfs.Interferer(0, **settings), count=1)


def test_the_emulator_needs_a_list_and_a_rate():
    with pytest.raises(ValueError, match=r"a list of otfs\.Interferer"):
        otfs.Emulator(sample_rate_hz=1e6, interferers=otfs.Interferer(0))
    with pytest.raises(ValueError, match="needs a sample rate"):
        otfs.Emulator(interferers=[otfs.Interferer(0)])
