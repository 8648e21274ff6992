import pytest
from gnuradio.otfs.plots.frame import frame_figure, save_frame
from support.snapshots import over_two_paths, watch


@pytest.fixture(scope="module")
def snapshot(link):
    return watch(link, over_two_paths(link, [bytes(400)]))[0][0]


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_the_ending_chooses_the_format(snapshot, tmp_path, name, start):
    save_frame(snapshot, tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


def test_another_ending_is_refused(snapshot, tmp_path):
    with pytest.raises(ValueError, match=r"\.png"):
        save_frame(snapshot, tmp_path / "a.doc")
    assert list(tmp_path.iterdir()) == []


def test_the_axes_are_in_microseconds_and_hertz(snapshot):
    channel = frame_figure(snapshot).axes[0]
    left, right, bottom, top = channel.images[0].get_extent()
    assert (right - left, top - bottom) == pytest.approx((17 / 4, 4e6 / 256))
    assert channel.images[0].get_array().shape == (64, 17)
