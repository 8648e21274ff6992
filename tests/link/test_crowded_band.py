"""Packets under interferers that are written apart from the emulator."""

import numpy as np
import pytest
from gnuradio import otfs
from reference.air import gaussian
from scipy import ndimage, signal
from support.crowd import crowded, delivered, on_air
from support.graphs import payloads
from support.links import OTHER_LINKS, contents
from support.snapshots import watch

# Each row is the neighbours with their levels, and the least share of 1,000 packets that arrives.
BURSTS = [({"wifi 100 us": 10}, 0.96), ({"wifi 100 us": 20}, 0.96), ({"wifi 200 us": 20}, 0.8)]
TABLE = [
    *BURSTS,
    *(({f"recorded {name}": db for name, db in row.items()}, least) for row, least in BURSTS),
    ({"pulses": 40}, 0.99),
    *(({name: db}, 0.99) for name in ("tone", "fm", "gfsk", "noise 200 kHz") for db in (0, 10, 20)),
    ({"noise 1 MHz": 10}, 0.97),
    ({"wifi 100 us": 20, "noise 200 kHz": 10}, 0.93),
    ({"recorded wifi 100 us": 10, "gfsk": 20}, 0.93),
    ({"pulses": 40, "noise 200 kHz": 10}, 0.99),
    ({"gfsk": 10, "fm": 10, "noise 25 kHz": 10}, 0.99),
    ({"hops": 15}, 0.98),
    ({"bluetooth": 10}, 0.93),
]


@pytest.mark.parametrize(("levels_db", "least"), TABLE, ids=str)
def test_packets_come_through(link, levels_db, least):
    sent, samples = on_air(1000)
    count = delivered(link, crowded(link, samples, levels_db), sent)
    print(f"{levels_db}: {count} of {len(sent)}")
    assert count >= least * len(sent)


@pytest.mark.parametrize("iterations", [3, 8])
def test_no_packet_is_wrong_where_the_hypotheses_use_up_the_passes(link, iterations):
    sent, samples = on_air(1000)
    samples = crowded(link, samples, {"wifi 200 us": 4, "wifi 100 us": 3, "bluetooth": 0})
    assert 400 < delivered(link.replace(iterations=iterations), samples, sent) < 950


def blanked(samples):
    power = ndimage.uniform_filter1d(abs(samples) ** 2, 16)
    return np.where(power > 6 * np.median(power), 0, samples)


def notched(samples):
    frequencies, _, cells = signal.stft(samples, nperseg=256, return_onesided=False)
    power = ndimage.uniform_filter1d(abs(cells) ** 2, 64, axis=1)
    usual = np.median(power[abs(frequencies) < 0.25], axis=0)
    cells *= np.where(power > 2.5 * usual, usual / power, 1)
    return signal.istft(cells, nperseg=256, input_onesided=False)[1][: samples.size]


@pytest.mark.parametrize(
    ("preset", "levels_db", "by_hand"),
    [
        ("vehicular", {"wifi 200 us": 6}, blanked),
        ("vehicular", {"noise 1 MHz": 0}, notched),
        ("vehicular", {"gfsk 1 Mb/s": 10}, notched),
        ("vehicular", {"noise 1.5 MHz": 5}, notched),
        ("vehicular", {"ten voices": 13}, notched),
        ("fast", {"wifi 100 us": 10}, blanked),
        ("fast", {"pulses": 20}, blanked),
        ("fast", {"noise 200 kHz": -6}, notched),
        ("fast", {"gfsk": 20}, notched),
    ],
    ids=lambda value: getattr(value, "__name__", str(value)),
)
def test_a_neighbour_costs_no_more_than_removing_it_by_hand(preset, levels_db, by_hand):
    """The two lose different frames, so they may differ by 1 % of the packets."""
    link = otfs.Link.preset(preset)
    sent, samples = on_air(200, preset, 24 if preset == "fast" else 20)
    samples = crowded(link, samples, levels_db)
    assert delivered(link, samples, sent) >= delivered(link, by_hand(samples), sent) - 2


@pytest.mark.parametrize(
    ("preset", "channel"),
    [
        ("vehicular", otfs.Fading("eva", speed_kmh=500)),
        ("vehicular", otfs.Fading("epa", speed_kmh=500)),
        ("vehicular", otfs.PhysicalPaths([1, 1], [0, 0], [-3500, 3500])),
        ("vehicular", otfs.PhysicalPaths([1] * 6, np.arange(6) * 0.25e-6, [0] * 6)),
        ("narrow", otfs.Fading("eva", speed_kmh=500)),
    ],
    ids=["eva", "epa", "beating paths", "paths in phase", "flat and fast"],
)
@pytest.mark.filterwarnings("ignore:the paths have a power")
def test_the_peaks_of_fading_are_not_taken_for_interference(rng, preset, channel):
    link = otfs.Link.preset(preset)
    sent = otfs.transmit(link, payloads(rng, [link.frame_bytes] * 200))
    samples = otfs.Emulator(channel, link, es_n0_db=30).process(sent, last=True)
    _, packets, counters = watch(link, samples, rate_hz=1)
    assert len(packets) == 200
    assert counters["jammed_samples"] + counters["jammed_band_samples"] < 0.005 * samples.size


def test_later_passes_restore_what_a_notch_took(link, rng):
    """One path at 35 dB. A notch of 4 % leaves an SINR of 14 dB, and this mode needs 15."""
    dense = link.replace(modulation="64qam", code_rate="2/3")
    sent = payloads(rng, [dense.frame_bytes] * 30)
    samples = otfs.transmit(dense, sent)
    samples = crowded(link, samples + gaussian(rng, samples.size, link.noise_var(35)), {"gfsk": 0})
    assert delivered(dense.replace(iterations=1), samples, sent) <= 10
    assert delivered(dense, samples, sent) >= 27


def test_a_weak_burst_keeps_its_true_weight(link, rng):
    """Noise 5 dB over the signal covers 60 % of each frame. The rest alone is too little."""
    sturdy = link.replace(code_rate="1/3")
    sent = payloads(rng, [sturdy.frame_bytes] * 30)
    bursts = otfs.transmit(sturdy, sent).reshape(len(sent), -1)
    noise = gaussian(rng, bursts.shape, link.noise_var(25))
    is_hit = (np.arange(link.burst_samples) - 900) % 2600 > 1000
    is_hit[:900] = False
    hit = bursts + noise + is_hit * gaussian(rng, bursts.shape, link.noise_var(-5))
    assert delivered(sturdy, hit.ravel(), sent) >= 28
    assert delivered(sturdy, (bursts * ~is_hit + noise).ravel(), sent) < len(sent) / 2


@pytest.mark.parametrize("levels_db", [{}, {"wifi 100 us": 10}, {"gfsk": 10}], ids=str)
def test_frames_60_db_apart_follow_each_other(link, rng, levels_db):
    """The noise and the neighbour go with the weak frames."""
    sent = payloads(rng, [400] * 40)
    gains = np.resize([1000, 1, 1, 1000, 1000, 1], (len(sent), 1))
    samples = (otfs.transmit(link, sent).reshape(len(sent), -1) * gains).ravel()
    samples = samples + gaussian(rng, samples.size, link.noise_var(20))
    if levels_db:
        samples = crowded(link, samples, levels_db)
    assert contents(link, samples) == sent


@pytest.mark.parametrize("levels_db", [{"pulses": 30}, {"noise 25 kHz": 15}], ids=str)
@pytest.mark.parametrize(
    "settings", [one for one in OTHER_LINKS if one.get("rolloff") != 1], ids=str
)
def test_other_links_withstand_interference(rng, settings, levels_db):
    link = otfs.Link(**settings)
    sent = payloads(rng, [link.frame_bytes] * 10)
    samples = np.pad(otfs.transmit(link, sent), 3000)
    samples = samples + gaussian(rng, samples.size, link.noise_var(20))
    assert contents(link, crowded(link, samples, levels_db)) == sent


@pytest.mark.parametrize(
    "changes",
    [{"detector": "mp"}, {"detector": "mrc", "estimator": "threshold"}, {"estimator": "off_grid"}],
    ids=str,
)
def test_other_algorithms_withstand_interference(link, rng, changes):
    link = link.replace(**changes)
    sent = payloads(rng, [400] * 6)
    samples = otfs.transmit(link, sent)
    samples = samples + gaussian(rng, samples.size, link.noise_var(20))
    assert contents(link, crowded(link, samples, {"pulses": 30, "fm": 10})) == sent


def test_a_mirrored_spectrum_withstands_interference(link):
    sent, samples = on_air(200)
    mirrored = crowded(link, samples, {"gfsk": 10}).conj()
    assert delivered(link, mirrored, sent) >= 198


def test_every_instruction_set_withstands_interference(link, instruction_set):
    sent, samples = on_air(200)
    dirty = crowded(link, samples[: samples.size // 4], {"wifi 100 us": 20, "noise 200 kHz": 10})
    assert delivered(link, dirty, sent) >= 46
