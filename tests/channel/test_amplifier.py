import json
import pickle

import numpy as np
import pytest
from gnuradio import otfs
from hypothesis import given
from hypothesis import strategies as st
from reference.detection import gaussian
from reference.front_end import rapp
from support.command import otfs_command, refusal

NOISE = gaussian(np.random.default_rng(0), 3000)


@given(st.floats(-20, 30), st.floats(0.5, 20))
def test_it_is_rapps_curve(backoff_db, smoothness):
    found = otfs.Emulator(amplifier=otfs.Amplifier(backoff_db, smoothness)).process(
        NOISE, last=True
    )
    np.testing.assert_allclose(found, rapp(NOISE, 10 ** (backoff_db / 20), smoothness), rtol=2e-5)


def test_a_wild_sample_saturates_or_is_dropped():
    emulator = otfs.Emulator(amplifier=otfs.Amplifier(0, 100))
    found = emulator.process([1e30j, np.nan, np.inf, 0, 0.5], last=True)
    np.testing.assert_allclose(found, [1j, 0, 0, 0, 0.5], atol=1e-6)


@pytest.mark.parametrize("changes", [{}, {"level": 0.05, "pilot_boost_db": 6}])
def test_the_back_off_is_from_a_links_mean_power_and_before_the_channel(changes):
    link = otfs.Link(**changes)
    sent = otfs.transmit(link, [np.random.default_rng(0).bytes(4000)])
    channel = otfs.Fading("eva", 500)
    found = otfs.Emulator(channel, link, amplifier=otfs.Amplifier(3)).process(sent, last=True)
    amplified = rapp(sent, np.sqrt(10**0.3 * np.mean(abs(sent) ** 2)), 2)
    expected = otfs.Emulator(channel, link).process(amplified, last=True)
    assert np.linalg.norm(found - expected) < 3e-3 * np.linalg.norm(expected)


def test_a_copy_keeps_it():
    emulator = otfs.Emulator(amplifier=otfs.Amplifier(1, 3))
    found = pickle.loads(pickle.dumps(emulator)).process(NOISE, last=True)
    np.testing.assert_allclose(found, rapp(NOISE, 10**0.05, 3), rtol=2e-5)


def test_loopback_takes_a_back_off():
    flags = ["--preset", "fast", "--packets", "10", "--profile", "awgn", "--json"]
    lost = [
        json.loads(otfs_command("loopback", *flags, "--es-n0-db", "20", "--backoff-db", db)[0])[
            "lost"
        ]
        for db in ("-15", "10")
    ]
    assert lost == [10, 0]
    assert "backoff_db is 200" in refusal("loopback", "--backoff-db", "200")
