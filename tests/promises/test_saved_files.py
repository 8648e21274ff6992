"""Files as people save them give the same result as clean ones, or a message with the cause.

test_link.py and test_profiles.py hold the cases that concern only their own files.
"""

import io
import json
import os
import re
import tarfile

import pytest
from gnuradio import otfs
from gnuradio.otfs import sim
from gnuradio.otfs.core import files
from gnuradio.otfs.sim.methods import Options
from gnuradio.otfs.sim.reproduce import Reproduction
from support.command import otfs_command

SWEEP = """\
title: Zürich
frame: {M: 16, N: 8}
channel:
  name: fading
  profile: epa
  carrier_hz: 2.4e9
code: {name: conv, rate: 0.4}
detector: lmmse
sweep: {es_n0_db: [3]}
stop: {max_frames: 5}
"""
STUDY = """\
title: "Zürich, 45°"
method: beam_matrix
settings: {antennas: 16, angle_deg: 0}
quick: {angle_deg: 3e1}
figures:
  - {what: Beam, unit: "", read: {value: transmit_beam}}
"""
METADATA = '{"global": {"core:datatype": "ci8",\n"core:sample_rate": 2.4e6, "core:author": "Zoë"}}'


def with_other_case(text):
    return re.sub(r"\w+:", lambda key: key[0].swapcase(), text)


SAVED = {
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "big-endian": lambda text: f"\N{ZERO WIDTH NO-BREAK SPACE}{text}".encode("utf-16-be"),
}
TYPED = SAVED | {
    "letter case": lambda text: with_other_case(text).encode(),
    "tabs": lambda text: text.replace("\n  ", "\n\t").encode(),
}


def saved(folder, data, name="mine.yml"):
    (folder / name).write_bytes(data if isinstance(data, bytes) else data.encode())
    return folder / name


@pytest.mark.parametrize("way", TYPED)
def test_an_experiment(tmp_path, way):
    clean, other = (
        sim.sweep(saved(tmp_path, data), workers=1) for data in (SWEEP, TYPED[way](SWEEP))
    )
    assert other.title == "Zürich"
    assert other.curves == clean.curves
    assert other.curves[0].points[0].settings["channel"]["carrier_hz"] == 2_400_000_000


@pytest.mark.parametrize("way", TYPED)
def test_a_study(tmp_path, way):
    study = Reproduction.load(saved(tmp_path, TYPED[way](STUDY)))
    ((_, reading),) = study.compare(study.run())
    # The beam lies 16 * sin(30 degrees) / 2 = 4 below the first, which is number 1 or 17.
    assert (study.title, reading.value) == ("Zürich, 45°", 13)


def test_the_quick_setting_and_the_cap_find_their_keys_in_any_case(tmp_path):
    settings = with_other_case(SWEEP).replace("\n", "\n  ")
    text = f"settings:\n  {settings}\nquick: {{sweep: {{es_n0_db: [7]}}}}"
    outcome = Reproduction.load(saved(tmp_path, text)).run(Options(max_frames=2, workers=1))
    assert [(p["x"], p["frames"]) for p in outcome.data["curves"][0]["points"]] == [(7, 2)]


@pytest.mark.parametrize("way", SAVED)
def test_metadata(tmp_path, way):
    saved(tmp_path, bytes(6), "x.sigmf-data")
    with otfs.open_recording(saved(tmp_path, SAVED[way](METADATA), "x.sigmf-meta")) as recording:
        assert (recording.sample_rate_hz, recording.length) == (2_400_000, 3)
        assert recording.metadata["global"]["core:author"] == "Zoë"


@pytest.mark.parametrize("text", ["off", "1.10", "007", "2024-05-01"])
def test_a_title_and_a_label_stay_as_typed(tmp_path, text):
    path = saved(tmp_path, SWEEP.replace("Zürich", text) + f"curves: [{{Label: {text}}}]")
    result = sim.sweep(path, workers=1)
    assert result.title == result.curves[0].label == text


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("  profile", "\tprofile", "line 5: a tab indents"),
        ("  profile: epa", "  profile: epa\n  Profile: eva", "line 6.*'Profile' is repeated"),
        ("2.4e9", "2,4e9", "'2,4e9'.*a point for decimals"),
        ("max_frames: 5", "max_frames: '5'", "without quotes"),
    ],
)
def test_a_doubtful_experiment_is_refused(tmp_path, old, new, cause):
    with pytest.raises(ValueError, match=rf"mine\.yml.*{cause}"):
        sim.Experiment.load(saved(tmp_path, SWEEP.replace(old, new)))


def test_an_experiment_with_careless_commas_opens_as_it_did_and_gets_a_note(tmp_path):
    notes = []
    with files.command(notes.append):
        careless = sim.Experiment.load(saved(tmp_path, SWEEP.replace("[3]", "[0, 2,5, 8]")))
    assert careless.to_dict()["sweep"] == {"es_n0_db": [0, 2, 5, 8]}
    assert len(notes) == 1
    assert notes[0].startswith("line 9: 2,5 may be one number or two")


def test_a_key_in_two_spellings_is_refused_in_a_recordings_link(tmp_path):
    saved(tmp_path, b"", "x.sigmf-data")
    fields = {"core:datatype": "ci8", "otfs:link": {"M": 128, "m": 64}}
    path = saved(tmp_path, json.dumps({"global": fields}), "x.sigmf-meta")
    with otfs.open_recording(path) as recording, pytest.raises(ValueError, match="'m' is repeated"):
        _ = recording.link


def test_a_repeated_key_is_refused_in_a_result(tmp_path):
    text = sim.Result("", [], "ber", 0, "1", {}).to_json().replace("{", '{"seed": 1,', 1)
    with pytest.raises(ValueError, match=r"r\.json: the key 'seed' is repeated"):
        sim.load_result(saved(tmp_path, text, "r.json"))


def test_an_ascii_locale_shows_any_title(tmp_path):
    locale = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    output, _ = otfs_command("reproduce", saved(tmp_path, STUDY), env=os.environ | locale)
    assert rb"Z\xfcrich, 45\xb0" in output


@pytest.mark.parametrize("folder", ["../outside", "{tmp}/outside"])
def test_reading_an_archive_writes_nothing_whatever_its_members_are_called(
    tmp_path, monkeypatch, folder
):
    (tmp_path / "inside").mkdir()
    monkeypatch.chdir(tmp_path / "inside")
    with tarfile.open("x.sigmf", "w") as archive:
        for ending, data in [("meta", METADATA.encode()), ("data", bytes(6))]:
            member = tarfile.TarInfo(f"{folder.format(tmp=tmp_path)}/x.sigmf-{ending}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    with otfs.open_recording("x.sigmf") as recording:
        assert len(recording.read()) == 3
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inside", "x.sigmf"]


def test_an_archives_link_to_a_file_outside_it_is_not_followed(tmp_path):
    link = tarfile.TarInfo("x.sigmf-data")
    link.type, link.linkname = tarfile.SYMTYPE, str(saved(tmp_path, bytes(6), "other"))
    with tarfile.open(tmp_path / "x.sigmf", "w") as archive:
        archive.add(saved(tmp_path, METADATA), "x.sigmf-meta")
        archive.addfile(link)
    with pytest.raises(otfs.RecordingError, match="no plain file"):
        otfs.open_recording(tmp_path / "x.sigmf")


@pytest.mark.parametrize("name", ["...sigmf", "..sigmf", ".sigmf", "..\\..\\x.sigmf"])
def test_a_written_archive_unpacks_into_one_folder_whatever_it_is_called(tmp_path, name):
    with otfs.create_recording(tmp_path / name, 8e6) as writer:
        writer.write([1j])
    with tarfile.open(tmp_path / name) as archive:
        places = [re.split(r"[/\\]", member) for member in archive.getnames()]
    assert [len(parts) for parts in places] == [2, 2]
    assert all(parts[0].strip(".") for parts in places)
