import json
import os

import pytest
from gnuradio.otfs.cli import main
from support.grc import FLOWGRAPHS, ROOT


@pytest.fixture
def examples(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main(["examples", *words]) == status
        output, log = capsys.readouterr()
        return log if status else output

    return run


def test_every_example_is_listed_with_a_line_and_can_be_copied(examples, tmp_path):
    listed = json.loads(examples("--json"))["examples"]
    flowgraphs = {entry["name"] for entry in listed if entry["kind"] == "flowgraph"}
    assert flowgraphs == {path.stem for path in FLOWGRAPHS.glob("*.grc")}
    for entry, line in zip(listed, examples().splitlines(), strict=True):
        assert line.split(maxsplit=2) == [entry["name"], entry["kind"], entry["summary"]]
        assert len(entry["summary"].split()) > 3
    assert not list(tmp_path.iterdir())
    for entry in listed:
        if entry["kind"] != "flowgraph":
            files = json.loads(examples(entry["name"], "--json"))["files"]
            assert any(entry["name"] in path for path in files)
            assert all(map(os.path.getsize, files))


def test_a_copy_is_the_flowgraph_and_never_replaces_the_users_work(examples, tmp_path):
    copy, original = tmp_path / "loopback.grc", (FLOWGRAPHS / "loopback.grc").read_bytes()
    assert examples("Loopback.grc") == "loopback.grc\n"
    assert copy.read_bytes() == original
    examples("loopback")
    copy.write_text("mine")
    assert "--force" in examples("loopback", status=2)
    assert copy.read_text() == "mine"
    examples("loopback", "--force")
    assert copy.read_bytes() == original


def test_the_parts_of_a_link_come_together_or_not_at_all(examples, tmp_path):
    examples("zmq_channel", "--output", "new/link")
    parts = ["zmq_channel.grc", "zmq_client.py", "zmq_receiver.grc", "zmq_transmitter.grc"]
    assert sorted(os.listdir(tmp_path / "new" / "link")) == parts
    (tmp_path / "zmq_client.py").write_text("mine")
    assert "zmq_client.py exists" in examples("zmq_channel", status=2)
    assert not list(tmp_path.glob("*.grc"))


def test_wrong_calls(examples, tmp_path):
    assert "loopback" in examples("lopback", status=2)
    assert "name the example" in examples("--output", "there", status=2)
    (tmp_path / "file").touch()
    assert "name a folder" in examples("demo", "--output", "file", status=2)


def test_names_the_command_that_knows_the_checkouts_blocks(tmp_path, capsys):
    assert main(["examples", "loopback", "--output", str(tmp_path)]) == 0
    assert f"open it: {ROOT / 'tools' / 'grc'} " in capsys.readouterr().err
