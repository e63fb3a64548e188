import av
import numpy as np
import pytest
from PIL import Image

from flow.media.orientation import Orientation
from flow.media.video.file import Video, frame_at
from flow.media.video.frame import Frame
from tests.media.video_forms import picture_of

COLOURS = np.array([[[0, 0, 0], [255, 255, 255], [200, 40, 40], [30, 160, 90]]], np.uint8)


@pytest.mark.parametrize("space", ["ITU601", "ITU709", "BT2020"])
@pytest.mark.parametrize("levels", ["MPEG", "JPEG"])
@pytest.mark.parametrize("layout", ["yuv420p", "yuv444p12le", "yuv411p", "nv12", "yuva420p"])
def test_colours_survive_any_layout_space_and_range(layout, levels, space):
    stripes = av.VideoFrame.from_ndarray(COLOURS.repeat(32, 0).repeat(32, 1))
    frame = Frame(0, stripes.reformat(format=layout, dst_colorspace=space, dst_color_range=levels))
    assert frame.pixels()[16, 16::32] == pytest.approx(COLOURS[0].astype(int), abs=4)
    assert frame.pixels((8, 8, 128, 24))[8, 8::32] == pytest.approx(COLOURS[0].astype(int), abs=4)
    assert frame.luma(16, 4)[2, [1, 5]] == pytest.approx([0, 255], abs=2)


@pytest.mark.parametrize("exif", range(1, 9))
def test_a_box_is_that_part_of_the_upright_frame(exif):
    stored = np.random.default_rng(0).integers(0, 256, (30, 50, 3), np.uint8)
    frame = Frame(0, stored, Orientation.from_exif(exif))
    whole = frame.pixels()
    assert whole.shape == (frame.height, frame.width, 3)
    assert np.array_equal(frame.pixels((3, 5, 20, 12)), whole[5:12, 3:20])
    assert np.array_equal(frame.pixels((-9, 20, 99, 99)), whole[20:])
    assert frame.pixels((60, 60, 70, 70)).size == 0
    assert np.array_equal(frame.pixels(), whole)


def test_a_frame_outlives_its_video_and_what_is_done_to_its_pixels(form, limits):
    with Video(form("h264.mp4"), limits) as video:
        frames = list(video.frames())
    frames[30].pixels()[:] = 0
    frames[30].luma(320, 128)[:] = 0
    assert np.array_equal(frames[30].pixels(), frame_at(form("h264.mp4"), 1.2, limits))


@pytest.mark.parametrize("shift", [0, 12])
def test_interlaced_text_is_not_combed_when_it_moves_nor_blurred_when_still(
    shift, tmp_path, limits
):
    sharp = np.asarray(picture_of("TICKER", 25))
    woven = sharp.copy()
    woven[1::2] = np.roll(sharp, shift, axis=1)[1::2]
    with av.open(str(tmp_path / "fields.mkv"), "w") as container:
        stream = container.add_stream("libx264", rate=25, options={"flags": "+ildct", "crf": "5"})
        stream.width, stream.height = 320, 128
        frame = av.VideoFrame.from_image(Image.fromarray(woven))
        container.mux(stream.encode(frame) + stream.encode())

    def error(pixels):
        return np.abs(pixels.astype(int) - sharp)[30:66].mean()

    one_field = sharp.copy()
    one_field[1:-1:2] = sharp[:-2:2] // 2 + sharp[2::2] // 2
    found = error(frame_at(tmp_path / "fields.mkv", 0, limits))
    assert found < (error(woven) / 2 if shift else error(one_field))
