import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs import isac, sim
from gnuradio.otfs.sim.beam_trial import BeamTrial, couplings, draw_angles
from gnuradio.otfs.sim.methods import Options
from gnuradio.otfs.sim.reproduce import Reproduction

SETTINGS = {
    "frame": {"M": 8, "N": 4, "prefix_len": 7},
    "modulation": "bpsk",
    "detector": "map",
    "channel": {"name": "random", "paths": 2, "max_delay": 3, "max_doppler": 1},
    "es_n0_db": 10,
}


def random(name):
    return np.random.default_rng(list(name.encode()))


def test_angles_keep_their_distance_in_any_order():
    angles = draw_angles(random("a"), 2000, 8, 0.1)
    assert np.diff(np.sort(angles)).min() >= 0.1
    assert 1.56 < abs(angles).max() <= np.pi / 2
    assert abs(angles.mean(0)).max() < 0.1  # five standard errors


def test_precoded_beams_on_the_grid_arrive_as_the_virtual_paths():
    frame, angles = otfs.Frame(8, 4, "rcp", 7), np.arcsin([0.25, -0.5, 0.75])
    arrays = [0.8, 0.5j, 0.3], [1, 1, 3], [0.3, -1.2, 0.3]
    precoder = isac.Precoder(frame, otfs.Paths(*arrays))
    sent = frame.modulate(random("x").choice([-1, 1], frame.shape))
    beams = np.zeros((16, frame.length), complex)
    beams[isac.transmit_beam(angles, 16)] = precoder.apply(sent)
    received = isac.ArrayPaths(*arrays, angles).apply(isac.spread(beams), frame)
    np.testing.assert_allclose(received[7:], precoder.effective().apply(sent, frame)[7:], atol=1e-4)


@pytest.mark.parametrize("precoding", [True, False])
@pytest.mark.parametrize("beams", ["spread", "steered"])
def test_the_trial_receives_what_the_whole_array_sends(beams, precoding):
    antennas = 8 if precoding else 2
    array = {"beams": beams, "antennas": antennas, "users": 2, "precoding": precoding}
    trial = BeamTrial(SETTINGS | array)
    frame = trial.frame
    sent = frame.modulate(random("x").choice([-1, 1], (1, *frame.shape)))
    ours, _, _ = trial._propagate(sent, random)

    drawn, angles = (
        trial.model.draw(2, random("channel")),
        draw_angles(random("angles"), 1, 4, 0)[0],
    )
    other = frame.place(random("others").choice(trial.constellation.points, (1, 32)))
    frames = np.r_[sent, frame.modulate(other)]

    def radiated(streams):
        if beams == "steered":
            return isac.steering(angles, antennas).conj().T @ streams
        offset, rows = antennas / 2 * np.sin(angles[0]), np.zeros((antennas, frame.length), complex)
        np.add.at(rows, isac.transmit_beam(angles, antennas, offset), streams)
        return isac.spread(rows, offset)

    if precoding:
        streams = isac.Precoder(frame, drawn, seed=random("indices")).apply(frames).reshape(4, -1)
        array = radiated(streams)
    else:
        # Each user's two beams may radiate the energy of two frames, however they overlap.
        parts = [radiated(np.repeat(frames * own[:, None], 2, axis=0)) for own in np.eye(2)]
        scales = np.sqrt(2) * np.linalg.norm(frames, axis=1) / np.linalg.norm(parts, axis=(1, 2))
        assert abs(scales - 1).max() > 0.05
        array = scales[0] * parts[0] + scales[1] * parts[1]
    first = isac.ArrayPaths(drawn.gains[0], drawn.delays[0], drawn.dopplers[0], angles[:2])
    np.testing.assert_allclose(ours[0], first.apply(array, frame), atol=1e-4)


def test_a_path_halfway_between_two_beams_loses_3_9_db():
    gains = abs(np.diag(couplings(np.arcsin([0.1, 0.1 + 21 / 128]), 128, on_grid=True)))
    np.testing.assert_allclose(gains, [1, 2 / np.pi], rtol=1e-3)


def test_precoded_paths_give_the_closed_form_of_two_rayleigh_branches():
    trial = BeamTrial(SETTINGS | {"detector": "matched_filter_bound", "es_n0_db": 3})
    errors, bits = trial.run(8000, random)["ber"]
    mu = np.sqrt(1 / (1 + 2 / 10**0.3))
    # 8,000 channels leave a standard error of about 1.5 %.
    assert errors.mean() / bits == pytest.approx((1 - mu) ** 2 * (2 + mu) / 4, rel=0.06)


def test_the_radar_allocation_equalises_the_echoes_at_the_same_mean_power():
    powers = BeamTrial(SETTINGS | {"allocation": "radar"})._amplitudes((5, 2), random) ** 2
    echoes = powers * random("reflections").exponential(size=(5, 2))
    np.testing.assert_allclose(powers.mean(1), 1)
    np.testing.assert_allclose(echoes[:, 0], echoes[:, 1])


def test_one_wrong_bit_reaches_the_determinant_bound_on_different_delays():
    outcome = Reproduction.load("ch7_determinant").run(Options(max_frames=50))
    first = {case: curve["shares"][0] for case, curve in outcome.data["paths"][5].items()}
    assert first["precoded"] == pytest.approx(1, rel=1e-4)
    assert first["different delays"] == pytest.approx(1, rel=1e-4)
    assert first["random delays"] < 0.9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"beams": "spred"}, "spread"),
        ({"waveform": "ofdm", "detector": "lmmse"}, "precoding: false"),
        ({"frame": {"M": 8, "N": 4}}, "use 7"),
        ({"channel": "awgn"}, "random"),
        ({"users": 33}, "users"),
        ({"separation_deg": 100}, "separation_deg"),
        ({"precoding": "no"}, "true or false"),
    ],
)
def test_wrong_settings_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        sim.Experiment(SETTINGS | {"kind": "beams", "sweep": {"es_n0_db": [1]}} | change)
