import pickle

import numpy as np
import pytest
from gnuradio import otfs
from gnuradio.otfs.core import files


@pytest.mark.parametrize(("letter", "taps"), zip("ABCDE", [23, 23, 24, 14, 15], strict=True))
def test_a_tdl_table_has_the_delay_spread_that_is_asked_for(letter, taps):
    profile = otfs.Profile.named(f"TDL-{letter}", 300e-9)
    assert len(profile.powers) == taps
    spread = np.sqrt(np.cov(profile.delays_s, aweights=profile.powers, ddof=0))
    assert spread == pytest.approx(300e-9, rel=0.007)
    assert profile.line_of_sight.sum() == (letter in "DE")


@pytest.mark.parametrize(("name", "k_db"), [("tdl-d", 13.3), ("tdl-e", 22)])
def test_the_first_path_has_the_standard_rician_factor(name, k_db):
    profile = pickle.loads(pickle.dumps(otfs.Profile.named(name)))
    assert profile.line_of_sight[0]
    assert profile.delays_s[1] == 0
    assert profile.powers_db[0] - profile.powers_db[1] == pytest.approx(k_db)


def test_a_line_of_sight_keeps_the_delay_spread():
    profile = otfs.Fading("tdl-d", delay_spread_s=2e-7, k_db=3, los_cosine=-1).profile
    assert profile.powers[profile.line_of_sight] == pytest.approx([0.6661], abs=1e-4)
    assert profile.delay_spread_s == pytest.approx(2e-7)
    for name in ("tdl-a", "exponential"):
        assert otfs.Fading(name, k_db=10).profile.delay_spread_s == pytest.approx(100e-9)
    assert otfs.Fading("eva", k_db=10).profile.delays_s.max() == pytest.approx(2510e-9)


@pytest.mark.parametrize(
    ("name", "text", "encoding"),
    [
        ("a.csv", "delay_ns,power_db\n0,0\n1090,-1.5\n", "utf-8-sig"),
        (
            "a.CSV",
            "Delay, power\r\n\r\nTap;DELAY [µs];Power (dB)\r\n1;0;0\r\n2;1,090;-1,5",
            "utf-16",
        ),
        ("a.txt", "Power/dB\tExcess tap delay (ns)\r0\t0\r\N{MINUS SIGN}1.5\t1,090\r\t\r", "utf-8"),
        ("a.csv", 'delay_s,power_linear,\n0,1,\n"1,09E-06","0,707946",\n', "utf-8"),
        ("a.csv", "Delay (ns),Power loss (dB)\n0,0\n1090,1.5\n", "utf-8"),
        ("a.csv", "Delay (ns);Attenuation [dB]\n0;0\n1090;1,5\n", "utf-8"),
        ("a.csv", "Delay (ns),Power below the peak (dB)\n0,0\n1090,-1.5\n", "utf-8"),
        ("a.csv", "Delay (ns),Power loss (dB)\n0,0\n1090,-1.5\n", "utf-8"),
        ("a.csv", "Delay (ns),Gain/loss (dB)\n0,0\n1090,-1.5\n", "utf-8"),
        ("a.csv", "Delay (ns),Power (-dB)\n0,0\n1090,1.5\n", "utf-8"),
        ("a.yml", "delays_ns: [0,1090]\npath_losses_db: [0,1.5]\n", "utf-8"),
        ("a.yml", "delays_us:\n- 0\n- 1,09\npowers_db: [0, '-1,5']\n", "utf-8"),
        ("a.yml", "Delays_us: [0, 1.09]\nPOWERS_DB: [0, -1.5]\n", "utf-16"),
        (
            "a.yaml",
            "taps:\n- {delay_ns: 0, power_db: 0}\n- {delay_ns: 1090, power_db: -1.5}",
            "utf-8",
        ),
    ],
)
def test_a_file_is_read_as_people_save_it(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    profile = otfs.Profile.load(tmp_path / name)
    assert profile.delays_s * 1e9 == pytest.approx([0, 1090])
    assert profile.powers_db == pytest.approx([0, -1.5], abs=1e-5)


@pytest.mark.parametrize(("powers", "is_noted"), [("[0,-3,6]", True), ("[-3,0,-2]", False)])
def test_a_command_says_when_rising_delays_may_hide_decimal_commas(tmp_path, powers, is_noted):
    (tmp_path / "a.yml").write_text(f"delays_us: [0,1,5]\npowers_db: {powers}\n")
    notes = []
    with files.command(notes.append):
        assert len(otfs.Profile.load(tmp_path / "a.yml").delays_s) == 3
    assert [note.startswith("-3,6 may be one number or two") for note in notes] == [True] * is_noted


def test_commas_without_spaces_are_a_style(tmp_path):
    (tmp_path / "a.yml").write_text("delays_ns: [0,30,70,\n  90]\npowers_db: [-3,2,0,-1]\n")
    profile = otfs.Profile.load(tmp_path / "a.yml")
    assert profile.delays_s * 1e9 == pytest.approx([0, 30, 70, 90])
    assert np.diff(profile.powers_db) == pytest.approx([5, -2, -1])


@pytest.mark.parametrize(
    ("name", "text", "delays_ns", "powers_db"),
    [
        ("a.csv", "delay_ns,Received tap power (dB)\n0,0\n5,3\n", [0, 5], [0, 3]),
        ("a.csv", "delay_ns,Sounder power (dB)\n0,17\n5,20\n9,4\n", [0, 5, 9], [17, 20, 4]),
        ("a.csv", "delay_ns,power-db\n0,0\n5,3\n", [0, 5], [0, 3]),
        ("a.csv", "delay_ns,power_db,tap\n0,0,1\n5,-3,2\n", [0, 5], [0, -3]),
        ("a.csv", "tap,name,delay_ns,power_db\n1,7,0,0\n2,8,5,-3\n", [0, 5], [0, -3]),
        ("a.csv", "delay_ns,power_db,note\n0,0,1\n5,-3.5,2\n", [0, 5], [0, -3.5]),
        ("a.yml", "delays_ns: [0,70,30]\npowers_db: [0,-3,-7]", [0, 70, 30], [0, -3, -7]),
        ("a.yml", "delays_ns: [0,7,3]\npowers_db: [0,2,-7.5]", [0, 7, 3], [0, 2, -7.5]),
        ("a.yml", "delays_us: [0, 1.125, 1]\npowers_db: [0, -3, -7]", [0, 1125, 1e3], [0, -3, -7]),
    ],
)
def test_what_has_one_reading_is_not_refused(tmp_path, name, text, delays_ns, powers_db):
    (tmp_path / name).write_text(text)
    profile = otfs.Profile.load(tmp_path / name)
    found = zip(profile.delays_s * 1e9, profile.powers_db - profile.powers_db[0], strict=True)
    meant = zip(delays_ns, np.subtract(powers_db, powers_db[0]), strict=True)
    np.testing.assert_allclose(sorted(found), sorted(meant), atol=1e-6)


@pytest.mark.parametrize(
    "heading",
    [
        *(f"Power {word} (dB)" for word in ("decay", "attenuated", "under peak", "below the peak")),
        *("power_lost_db", "Power (minus dB)", "Power (negative dB)", "-Power (dB)"),
    ],
)
def test_powers_that_may_be_losses_are_refused(tmp_path, heading):
    (tmp_path / "a.csv").write_text(f"delay_ns,{heading}\n0,0\n300,3\n900,9\n")
    with pytest.raises(ValueError, match="name the column power_db or loss_db"):
        otfs.Profile.load(tmp_path / "a.csv")


def test_a_rician_factor_splits_a_tap(tmp_path):
    (tmp_path / "a.csv").write_text("delay_ns,power_db,k_linear,los_cosine\n0,0,3,-0.5\n100,0,,\n")
    profile = otfs.Profile.load(tmp_path / "a.csv")
    assert profile.powers == pytest.approx([3 / 8, 1 / 8, 1 / 2])
    assert profile.line_of_sight.tolist() == [True, False, False]
    assert profile.los_cosines[0] == -0.5


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "0,0\n30,-1\n", "no row names the columns"),
        ("a.csv", "delay,power_db\n0,0\n", "'delay' needs one unit"),
        ("a.csv", "delay_ns,power_db,azimuth_deg\n0,0,5\n", "'azimuth_deg' is unknown"),
        ("a.csv", "delay_ns,power_db,doppler\n0,0,5\n", "'doppler' needs one unit"),
        ("a.csv", "delay_ns,power_db\n0,-1,5\n", "line 2 has more cells"),
        ("a.csv", "delay_ns;power_db\n1.090;0\n", "line 2.*decimals or for thousands"),
        ("a.csv", "delay_ns,power_db\n0,0\n5,nan\n", "line 3: power_db"),
        ("a.csv", "delay_ns,power_db\n# a, b\n0,0\n#REF!,-3\n", "line 4: delay_ns is '#REF!'"),
        ("a.yml", "delays_ns: [0, 30]\ngains_linear: [1, 0.5]\n", "an amplitude or a power"),
        ("a.csv", "delay_ns,power_db\n", "0 taps"),
        ("a.yml", "delays_ns: [0, 30]\npowers_db: [0, -1,5]\n", "-1,5 may be one number or two"),
        ("a.yml", "delays_ns: [0, 30]\npowers_db: [0, -1, 5]\n", "2 delays and 3"),
        ("a.yml", "delays_us: [0, 0,31, 1,5]\npowers_db: [0, -3,6, -7,5]\n", "0,31 may be one"),
        ("a.yml", "delays_us: [0,0,31,1,09]\npowers_db: [0,-3,6,-7,5]\n", "1,09 may be one"),
        ("a.yml", "delays_us: [0,0,31,1,5]\npowers_db: [0,-3,6,-7,5]\n", "-3,6 may be one"),
        ("a.yml", "delays_ns: [0, 1,500]\npowers_db: [0, -3,5]\n", "1,500 may be one"),
        ("a.yml", "taps: [{delay_us: 0,31, power_db: -3,6}]", "'31' is unknown"),
        ("a.csv", "delay_ns,loss_db\n0,0\n5,-3\n", "line 3: loss_db is -3.*a gain or a loss"),
        ("a.csv", "delay_ns,Gain/loss (dB)\n0,0\n5,3\n", "a gain or a loss"),
        ("a.csv", "delay_ns,Power loss (linear)\n0,1\n5,2\n", "needs one unit: add db"),
        ("a.csv", "delay_ns,power_db,loss_db\n0,0,0\n", "say the same"),
        ("a.csv", "delay_ns,Power (linear amplitude)\n0,1\n", "an amplitude or a power"),
        ("a.yml", "delays_us: [0,1,5,2,5]\nloss_db: [0,3,5,6,5]", "may be one number or two"),
        ("a.yml", "delays_us: [0,5,1,5]\npowers_linear: [0,8,0,2]", "0,8 may be one"),
        ("a.yml", "delays_ns: [0, 310, 1.090]\npowers_db: [0, -3.6, -7]", "'1.090'.*thousands"),
        ("a.csv", "delay_us,power_db,comment\n0,0,first\n1,5,-3\n", "line 3: comment is -3"),
        ("a.csv", "delay_ns,power_db,tap\n0,0\n310,-3,6\n", "line 3: tap is 6"),
        ("a.csv", "delay_ns;Power in -dB\n0;0\n5;3\n", "a gain or a loss"),
        ("a.csv", "delay_ns;power_-db\n0;0\n5;3\n", "a gain or a loss"),
        ("a.csv", "delay_ns;Power decay (linear)\n0;1\n5;2\n", "a gain or a loss"),
        ("a.yml", "version: 2\n", "newer"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=rf"{name}(, line \d)?: .*{cause}"):
        otfs.Profile.load(tmp_path / name)
