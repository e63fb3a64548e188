"""What Elagouni's two readers share: all but the choice of borders and windows."""

from abc import abstractmethod

from flow.readers.segment_and_scan.borders import Borders, shortest_borders, text_maps
from flow.readers.shared.classifiers.convnet import load_convnet
from flow.readers.shared.classifiers.lattice import Lattice, likeliest
from flow.readers.shared.classifiers.reader import WindowReader
from flow.readers.shared.classifiers.strips import Floats, normalise, steady


class BorderReader(WindowReader):
    """Tries the text as light and as dark, and keeps the likelier lattice."""

    def __init__(self) -> None:
        self.classifier = load_convnet()

    def analyse(self, strips: Floats) -> Lattice:
        strip = normalise(steady(strips))
        return likeliest([self.lattice(strip, shortest_borders(m)) for m in text_maps(strips)])

    @abstractmethod
    def lattice(self, strip: Floats, borders: Borders) -> Lattice:
        """Choose among the borders, and classify the windows between them."""
