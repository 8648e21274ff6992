"""The choice of a radio's rate, offset and filter."""

import math

import pytest
from gnuradio import otfs
from gnuradio.otfs.radio import tuning

MEGAHERTZ = [(rate * 1e6, rate * 1e6) for rate in range(2, 21)]
ANY = [(0, math.inf)]


def test_the_chosen_rate_leaves_room_for_the_offset(link):
    assert tuning.choose_rate(link, MEGAHERTZ, 3e6) == 16e6
    assert tuning.choose_rate(link, MEGAHERTZ, 0) == 8e6
    assert tuning.choose_rate(link, MEGAHERTZ[:14], 3e6) == 14e6
    assert tuning.choose_rate(link, [(2.5e6, 2.5e6), (10e6, 10e6)], 3e6) == 10e6
    assert tuning.choose_rate(link, [(1e6, 61.44e6)], -3e6) == 16e6
    assert tuning.choose_rate(link, [(1e6, 2e6), (3e6, 6e6)], 3e6) == 6e6


def test_a_narrow_link_gets_room_for_its_cfo(link):
    """It is 100 kHz wide, and may lie 15 kHz to either side."""
    narrow = link.replace(sample_rate_hz=150e3, rolloff=1 / 3, max_cfo_hz=15e3)
    offset_hz = tuning.usual_offset_hz(narrow)
    assert 50e3 + 15e3 < offset_hz < 80e3
    assert 0.8 * tuning.choose_rate(narrow, ANY, 0) >= 130e3
    assert tuning.choose_rate(narrow.replace(max_cfo_hz=5e3), ANY, 0) == narrow.sample_rate_hz
    assert tuning.choose_filter(narrow, 300e3, 70e3, ANY) == pytest.approx(2 * (70e3 + 65e3))


def test_the_presets_keep_their_offsets():
    offsets_hz = [tuning.usual_offset_hz(otfs.Link.preset(name)) for name in ("fast", "narrow")]
    assert offsets_hz == pytest.approx([3e6, 843_750])


def test_the_filter_is_the_narrowest_that_passes_the_signal(link):
    assert tuning.choose_filter(link, 8e6, 3e6, MEGAHERTZ) == 12e6
    assert tuning.choose_filter(link, 8e6, 0, MEGAHERTZ) == 6e6
    assert tuning.choose_filter(link, 16e6, 3e6, MEGAHERTZ[:9]) == 10e6


def test_the_widest_preset_that_fits_is_named():
    assert [tuning.fitting_preset(hz) for hz in (1e6, 2.4e6, 8e6)] == [None, "narrow", "vehicular"]
