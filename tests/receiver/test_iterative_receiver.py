import numpy as np
import pytest
from gnuradio import blocks, gr, otfs
from reference.air import gaussian, through_air


def counters_after(link, samples):
    graph, receiver = gr.top_block(), otfs.receiver(link)
    graph.connect(blocks.vector_source_c(samples), receiver)
    graph.run()
    counters = receiver.counters()
    assert counters["errors"] == 0
    return counters


def faded(link, frames, es_n0_db, speed_kmh=500):
    rng = np.random.default_rng(5)
    packets = [rng.bytes(400) for _ in range(frames)]
    air = {"es_n0_db": es_n0_db, "speed_kmh": speed_kmh, "delay": 99.3}
    return packets, through_air(otfs.transmit(link, packets), rng, **air)


@pytest.fixture(scope="module")
def marginal(link):
    return faded(link, 60, 4)


def test_a_good_frame_takes_one_pass(link):
    counters = counters_after(link, faded(link, 20, 20)[1])
    assert (counters["good_frames"], counters["passes"], counters["rescued_frames"]) == (20, 20, 0)


@pytest.mark.parametrize(("code", "es_n0_db"), [("ldpc", 4.5), ("turbo", 4.5), ("conv", 7)])
def test_feedback_halves_the_losses(link, code, es_n0_db):
    link = link.replace(code=code)
    packets, samples = faded(link, 50, es_n0_db)
    once, often = (otfs.receive(link.replace(iterations=count), samples) for count in (1, 8))
    assert all(packet.payload == packets[packet.seq] for packet in often)
    assert {packet.seq for packet in once} <= {packet.seq for packet in often}
    assert 50 - len(once) >= max(10, 2 * (50 - len(often)))


def test_refining_the_channel_rescues_more_than_priors_alone(link, marginal):
    otfs.register_estimator("unrefined")(lambda frame: otfs.make_estimator("basis", frame).estimate)
    try:
        unrefined = otfs.receive(link.replace(estimator="unrefined"), marginal[1])
    finally:
        otfs.unregister_estimator("unrefined")
    once = otfs.receive(link.replace(iterations=1), marginal[1])
    assert len(once) < len(unrefined) < len(otfs.receive(link, marginal[1]))


@pytest.mark.parametrize("speed_kmh", [500, 1000])
def test_the_passes_are_bounded_and_counted(link, speed_kmh):
    _, samples = faded(link, 60, 4, speed_kmh)
    once, twice = (counters_after(link.replace(iterations=n), samples) for n in (1, 2))
    assert once["passes"] == once["good_frames"] + once["bad_payloads"]
    assert twice["passes"] == once["passes"] + once["bad_payloads"] - twice["abandoned_frames"]
    assert twice["rescued_frames"] == twice["good_frames"] - once["good_frames"] > 0


def give_five_shifted_frames(receiver, link, rng, cycles_a_slot):
    sent = link.frame.modulate(link.frame.place(otfs.encode_packets(link, [b"x"] * 5))).ravel()
    shifted = sent * np.exp(2j * np.pi * cycles_a_slot / link.M * np.arange(len(sent)))
    graph = gr.top_block()
    graph.connect(blocks.vector_source_c(shifted + gaussian(rng, sent.shape, 0.1)), receiver)
    graph.run()


@pytest.mark.parametrize("iterations", [1, 2, 3])
def test_all_hypotheses_of_a_frame_share_its_passes(link, rng, iterations):
    """Each frame has a header under three hypotheses, and a payload that none can decode."""
    calls = []

    def make(frame, constellation):
        shape = (*frame.shape, constellation.bits_per_symbol)
        return lambda *_: calls.append(1) or 9.0 * rng.choice([1, -1], shape)

    otfs.register_detector("counted", make)
    try:
        receiver = otfs.frame_receiver(link.replace(detector="counted", iterations=iterations))
        give_five_shifted_frames(receiver, link, rng, 0.4)
    finally:
        otfs.unregister_detector("counted")
    assert receiver.counters()["bad_payloads"] == 5
    assert len(calls) == receiver.counters()["passes"] == 5 * iterations


def test_a_frame_that_decodes_as_it_is_costs_one_estimate(link, rng):
    """Its mean Doppler shift is large enough for other hypotheses, which it does not need."""
    calls = []

    def make(frame):
        basis = otfs.make_estimator("basis", frame)
        return lambda grid: calls.append(1) or basis.estimate(grid)

    otfs.register_estimator("counted")(make)
    try:
        receiver = otfs.frame_receiver(link.replace(estimator="counted"))
        give_five_shifted_frames(receiver, link, rng, 0.25)
    finally:
        otfs.unregister_estimator("counted")
    assert len(calls) == receiver.counters()["good_frames"] == 5


def test_frames_far_under_the_limit_take_one_pass(link, rng):
    sent = otfs.transmit(link.replace(modulation="16qam"), [rng.bytes(800) for _ in range(20)])
    samples = sent + gaussian(rng, sent.shape, link.noise_var(2))
    counters = counters_after(link.replace(iterations=50), samples)
    assert counters["bad_payloads"] == counters["abandoned_frames"] == counters["passes"] == 20


def test_strong_frames_that_hold_no_codeword_are_given_up(link, rng):
    symbols = otfs.encode_packets(link, [rng.bytes(400) for _ in range(20)])
    symbols[:, :1000] *= rng.choice([1, -1], (20, 1000))
    sent = otfs.shape_bursts(link, link.frame.modulate(link.frame.place(symbols))).reshape(-1)
    samples = sent + gaussian(rng, sent.shape, link.noise_var(12))
    counters = counters_after(link.replace(iterations=50), samples)
    assert counters["bad_payloads"] == counters["abandoned_frames"] == 20
    assert counters["passes"] <= 3 * 20


def test_a_result_does_not_depend_on_earlier_frames(link, marginal):
    frames = otfs.synchronize(link, marginal[1])

    def results(ordered):
        kernel = otfs._native.PacketReceiver(link._kernel)
        return [kernel.receive(frame.symbols, frame.sample, frame.cfo_hz) for frame in ordered]

    forwards = results(frames)
    assert 0 < forwards.count(None) < len(frames)
    assert results(frames[::-1]) == forwards[::-1]


@pytest.mark.parametrize("iterations", [0, 51, 2.5])
def test_iterations_out_of_range_are_refused(iterations):
    with pytest.raises(ValueError, match=f"iterations is {iterations}: use"):
        otfs.Link(iterations=iterations)


@pytest.fixture(scope="module")
def at_1000_kmh():
    """Some preambles show a frequency far outside the Doppler spectrum's middle."""
    link, rng = otfs.Link.preset("vehicular"), np.random.default_rng(8)
    packets = [rng.bytes(400) for _ in range(200)]
    sent = otfs.transmit(link, packets)
    return packets, through_air(sent, rng, es_n0_db=12, speed_kmh=1000, delay=9)


@pytest.mark.parametrize("iterations", [1, 8])
def test_a_carrier_misjudged_in_a_fade_is_found_by_the_pilot(link, at_1000_kmh, iterations):
    packets, samples = at_1000_kmh
    received = otfs.receive(link.replace(iterations=iterations), samples)
    assert [packet.payload for packet in received] == packets
    # No path is shifted by more than 3.7 kHz, so neither is their mean.
    assert max(abs(packet.cfo_hz) for packet in received) < 3700


@pytest.mark.parametrize("iterations", [1, 8])
def test_a_frame_that_comes_off_centre_is_recentred(link, at_1000_kmh, iterations):
    packets, samples = at_1000_kmh
    kernel = otfs._native.PacketReceiver(link.replace(iterations=iterations)._kernel)
    for packet, frame in zip(packets[:20], otfs.synchronize(link, samples), strict=False):
        cycles = (frame.cfo_hz - 6000) / link.symbol_rate_hz * np.arange(link.frame.length)
        found = kernel.receive(frame.symbols * np.exp(2j * np.pi * cycles), 0, 6000.0)
        assert found["payload"] == packet
        assert abs(found["cfo_hz"]) < 3700
