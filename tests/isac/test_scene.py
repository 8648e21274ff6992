import numpy as np
import pytest
from gnuradio.otfs.isac import PointTarget, Scene, SceneEmulator

C = 299_792_458.0
RATE, CARRIER = 8e6, 5.8e9


def tones(time_s):
    return sum(np.exp(2j * np.pi * f * time_s) for f in (-1.9e6, 0.31e6, 1.3e6)) / 3


def test_the_echo_is_the_signal_at_the_moving_delay():
    time_s = np.arange(400_000) / RATE
    scene = Scene([(300, 90, -6), (900, -60, -3)], [(500, 0, -10)], direct_path_db=-2)

    def expected(motion):
        total = 0
        for start, speed, gain_db in [(300, 90, -6), (900, -60, -3), (500, 0, -10), (0, 0, -2)]:
            phase = np.exp(-4j * np.pi * CARRIER * (start - speed * time_s) / C)
            delay_s = 2 * (start - motion * speed * time_s) / C
            total = total + 10 ** (gain_db / 20) * phase * tones(time_s - delay_s)
        return total

    echo = SceneEmulator(scene, RATE, CARRIER).process(tones(time_s), last=True)
    assert abs(echo - expected(1))[200:-50].max() < 3e-3
    assert abs(echo - expected(0))[200:-50].max() > 0.05


def test_cutting_the_stream_changes_nothing():
    sent = tones(np.arange(20_000) / RATE)
    whole, cut = (SceneEmulator(Scene.example(), RATE, CARRIER, noise_var=0.01) for _ in "ab")
    pieces = [cut.process(piece) for piece in np.split(sent, [1, 1, 40, 4096, 4130, 15_000])]
    pieces.append(cut.process([], last=True))
    np.testing.assert_allclose(np.concatenate(pieces), whole.process(sent, last=True), atol=1e-4)


def test_an_empty_scene_gives_noise_alone():
    emulator = SceneEmulator(Scene(direct_path_db=None), RATE, CARRIER, noise_var=0.25)
    echo = emulator.process(np.ones(20_000), last=True)
    assert np.mean(abs(echo) ** 2) == pytest.approx(0.25, rel=0.04)


def test_targets_turn_at_the_radar_and_at_the_edge():
    scene = Scene([(100, 50), (900, -50)], max_range_m=1000)
    assert scene.targets_at(3) == (PointTarget(50, -50), PointTarget(950, 50))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"targets": [(-1, 0)]}, "range_m"),
        ({"targets": [100, 3]}, "PointTarget"),
        ({"clutter": [(10, 3)]}, "make it a target"),
        ({"targets": [(100, 3)], "max_range_m": 50}, "max_range_m"),
    ],
)
def test_a_bad_scene_is_refused(settings, words):
    with pytest.raises(ValueError, match=words):
        Scene(**settings)
