import numpy as np
import pytest
from reference.air import gaussian, through_air
from support.command import otfs_command, packet_lines, refusal
from support.crowd import with_gaps


@pytest.fixture(scope="module")
def thousand_packets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sent")
    data = np.random.default_rng(1).bytes(400 * 1000)
    (folder / "data").write_bytes(data)
    otfs_command("tx", "--input", folder / "data", "--output", folder / "sent.cf32")
    return data, np.fromfile(folder / "sent.cf32", np.complex64)


def test_the_net_rate_is_at_least_2_8_mbps(thousand_packets):
    data, samples = thousand_packets
    assert 8 * len(data) / (len(samples) / 8e6) >= 2.8e6


# The sensitivity that the README and docs/performance.md state.
@pytest.mark.parametrize(("es_n0_db", "speed_kmh"), [(6.5, 500), (8.5, 120)])
@pytest.mark.parametrize("gap", [0, 1501])
def test_one_percent_lost(thousand_packets, link, tmp_path, es_n0_db, speed_kmh, gap):
    """About 10 of these 2,000 are lost on average, and 0.5 dB less would lose about 25."""
    data, samples = thousand_packets
    samples, diluted_db = with_gaps(link, samples, gap)
    es_n0_db -= diluted_db
    rng, lost = np.random.default_rng(0), 0
    for sign in (1, -1):
        offsets = {"ppm": 40 * sign, "cfo_hz": 96e3 * sign, "delay": rng.uniform(50, 5000)}
        received = through_air(samples, rng, es_n0_db=es_n0_db, speed_kmh=speed_kmh, **offsets)
        received.tofile(tmp_path / "air.cf32")
        otfs_command("rx", "--input", "air.cf32", "--packets", "packets.jsonl", cwd=tmp_path)
        packets = packet_lines(tmp_path / "packets.jsonl")
        assert len({packet["seq"] for packet in packets}) == len(packets)
        for packet in packets:
            assert bytes.fromhex(packet["payload"]) == data[400 * packet["seq"] :][:400]
        assert np.mean([one["cfo_hz"] for one in packets]) == pytest.approx(96e3 * sign, abs=200)
        lost += 1000 - len(packets)
    assert lost < 0.01 * 2000


def test_a_recording_holds_the_frames_and_the_gaps(tmp_path, link, rng):
    data = rng.bytes(250)
    (tmp_path / "data").write_bytes(data)
    sending = ["tx", "--input", "data", "--output", "x.cf32", "--packet-size", 100, "--gap", 77]
    assert otfs_command(*sending, cwd=tmp_path)[0] == b""
    periods = np.fromfile(tmp_path / "x.cf32", np.complex64).reshape(3, link.burst_samples + 77)
    assert not periods[:, -77:].any()

    otfs_command("rx", "--input", "x.cf32", "--output", "copy", "--packets", "p", cwd=tmp_path)
    assert (tmp_path / "copy").read_bytes() == data
    assert [p["sample"] for p in packet_lines(tmp_path / "p")] == [
        n * periods.shape[1] for n in range(3)
    ]


@pytest.mark.parametrize(
    ("name", "dtype", "scale", "zero"),
    [("ci16", "<i2", 2000, 0), ("ci8", "i1", 100, 0), ("cu8", "u1", 100, 127.5)],
)
def test_integer_formats(thousand_packets, tmp_path, link, name, dtype, scale, zero):
    data, samples = thousand_packets
    parts = samples[: 2 * link.burst_samples].view(np.float32)
    np.rint(parts * scale + zero).astype(dtype).tofile(tmp_path / "raw")
    otfs_command("rx", "--input", "raw", "--format", name, "--output", "copy", cwd=tmp_path)
    assert (tmp_path / "copy").read_bytes() == data[:800]


@pytest.mark.parametrize("length", [0, 50_000])
def test_outputs_are_written_when_no_packet_is_found(tmp_path, rng, length):
    gaussian(rng, length).astype(np.complex64).tofile(tmp_path / "noise.cf32")
    otfs_command("rx", "--input", "noise.cf32", "--output", "a", "--packets", "b", cwd=tmp_path)
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes() == b""


def test_faults_with_files_get_one_line_and_lose_nothing(tmp_path):
    (tmp_path / "kept").write_text("precious")
    assert "gone" in refusal("rx", "--input", "gone", "--output", "kept", status=1, cwd=tmp_path)
    assert "no/x" in refusal("tx", "--input", "kept", "--output", "no/x", status=1, cwd=tmp_path)
    assert "space" in refusal(
        "tx", "--input", "kept", "--output", "/dev/full", status=1, cwd=tmp_path
    )
    assert "different" in refusal("tx", "--input", "kept", "--output", "./kept", cwd=tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]
