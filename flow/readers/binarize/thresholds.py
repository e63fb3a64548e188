"""The classic thresholds, for comparison. They get the same polarity test as the graph cut."""

from skimage import exposure, filters  # each loads a function only when it is used

from flow.lines import Pixels
from flow.readers.binarize.strokes import Floats, Mask, luminance, text_strokes

_WINDOW = 25
_SENSITIVITY = 0.2


def otsu(pixels: Pixels) -> Mask:
    """One threshold for the whole picture."""
    grey = _dark_on_light(pixels)
    return grey <= filters.threshold_otsu(grey)


def sauvola(pixels: Pixels) -> Mask:
    """A threshold from the mean and deviation around each pixel."""
    # The formula expects full contrast.
    grey = exposure.rescale_intensity(_dark_on_light(pixels), out_range=(0, 255))
    return grey < filters.threshold_sauvola(grey, _WINDOW, _SENSITIVITY, r=128)


def _dark_on_light(pixels: Pixels) -> Floats:
    grey = luminance(pixels)
    return grey if text_strokes(pixels).dark else 255 - grey
