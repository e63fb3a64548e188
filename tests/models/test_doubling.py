import numpy as np
import onnxruntime as ort
import pytest

from flow.config import Settings
from flow.models.onnx_graph import Graph
from flow.models.trim import with_alpha
from flow.models.weights import model_files


@pytest.mark.parametrize("name", ["light", "ours"])
def test_copying_gives_the_very_marks_that_resizing_does(name):
    model = model_files(Settings().models)["detector", name].read()
    plain, quick = with_alpha(model, on_cpu=False), with_alpha(model)
    assert Graph(plain).matches("Resize")
    assert not Graph(quick).matches("Resize")
    picture = np.random.default_rng(0).integers(0, 256, (1, 96, 160, 4), np.uint8)
    marks = [ort.InferenceSession(m).run(None, {"picture": picture})[0] for m in (plain, quick)]
    assert np.array_equal(*marks)
