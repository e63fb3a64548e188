from random import Random

import numpy as np
import onnxruntime
import pytest

from flow.config import Settings
from flow.config.models import ModelSettings
from flow.errors import ConfigError
from flow.lines import TOP_K
from flow.models.networks import load_networks
from flow.models.onnx_graph import Graph
from flow.models.trim import trimmed
from flow.models.weights import model_identity, model_path
from tests.media_factory import draw_picture
from training.careful.pen import written

BUNDLED = ModelSettings()


def crop(text, width=260):
    return np.asarray(draw_picture(text, (width, 48)))


def likeliest(evidence):
    shown = evidence.costs[:, 0] < evidence.blank
    codes = np.where(shown, evidence.classes[:, 0], 0)
    return "".join(chr(c) for c in codes[np.diff(codes, prepend=0) != 0] if c).strip()


@pytest.mark.parametrize("size", ["general", "careful"])
def test_evidence_is_folded_and_the_text_is_not(size):
    reading = load_networks(BUNDLED).recogniser(size).read([crop("Coffee BAR")])[0]
    evidence = reading.evidence
    assert (reading.text, likeliest(evidence)) == ("Coffee BAR", "coffee bar")
    assert evidence.classes.shape == evidence.costs.shape == (len(evidence), TOP_K)
    assert (np.diff(evidence.costs.astype(int), axis=1) >= 0).all()
    assert (np.diff(evidence.positions) > 0).all()


def test_the_tuned_layers_read_old_round_hand():
    """Without them, these capitals read as b, and many an r and d as other letters."""
    rng, words = Random(3), ["Captain", "Colonel", "ordered", "Country", "hundred"] * 6
    inks = (255 - np.pad(written(rng, word), 3) for word in words)
    found = load_networks(BUNDLED).recogniser("prose").read([np.dstack([x] * 3) for x in inks])
    assert sum(f.text.lower() == w.lower() for f, w in zip(found, words, strict=True)) >= 26


def test_a_long_line_is_read_in_pieces_without_a_seam():
    words = [f"item{number}" for number in range(20, 50)]
    reading = load_networks(BUNDLED).recogniser("careful").read([crop(" ".join(words), 3700)])[0]
    assert reading.text.replace(" ", "") == "".join(words)


@pytest.mark.parametrize("size", ["tiny", "small"])
def test_the_trimmed_detector_marks_what_the_original_does(size):
    path = model_path(BUNDLED, "detector", size)
    batch = np.asarray(draw_picture("Harbour", (256, 96)), np.float32).transpose(2, 0, 1) / 64 - 2
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    original, quick = (
        onnxruntime.InferenceSession(model, options).run(None, {"x": batch[None]})[0][0, 0]
        for model in (str(path), trimmed(Graph(path.read_bytes())))
    )
    original, quick = original.reshape(48, 2, 128, 2).mean(axis=(1, 3)) > 0.3, quick > 0.3
    assert (original & quick).sum() / (original | quick).sum() > 0.9


def test_models_named_in_the_settings_are_used_and_change_the_identity():
    roles = ("detector", "recogniser", "dictionary")
    named = ModelSettings(**{role: str(model_path(BUNDLED, role, "tiny")) for role in roles})
    assert load_networks(named).recogniser("careful").read([crop("Harbour")])[0].text == "Harbour"
    assert model_identity(Settings(models=named)) != model_identity(Settings())


def test_wrong_models_are_named(tmp_path):
    (junk := tmp_path / "junk.onnx").write_text("a\nb\n")
    recogniser = str(model_path(BUNDLED, "recogniser", "tiny"))
    with pytest.raises(ConfigError, match=r"junk\.onnx: not a usable model"):
        load_networks(ModelSettings(detector=str(junk))).detector()
    with pytest.raises(ConfigError, match="not a map of the picture"):
        load_networks(ModelSettings(detector=recogniser)).detector()
    with pytest.raises(ConfigError, match="dictionary has 2 characters"):
        load_networks(ModelSettings(recogniser=recogniser, dictionary=str(junk))).recogniser(
            "general"
        )
    with pytest.raises(ConfigError, match=r"models\.provider"):
        load_networks(ModelSettings(provider="AbacusExecutionProvider"))


@pytest.mark.parametrize("provider", ["CPUExecutionProvider", "AzureExecutionProvider"])
def test_a_crop_reads_the_same_among_others(provider):
    """Any provider but the CPU's is given stacks of crops. Azure's leaves the work to the CPU."""
    if provider not in onnxruntime.get_available_providers():
        pytest.skip(f"this build of ONNX Runtime has no {provider}")
    recogniser = load_networks(ModelSettings(provider=provider)).recogniser("general")
    crops = [crop("Harbour"), crop("Gate 24", 200), crop("Coffee"), crop("long " * 20, 1900)]
    together = recogniser.read(crops)
    assert [each.text for each in together[:3]] == ["Harbour", "Gate 24", "Coffee"]
    for each, pixels in zip(together, crops, strict=True):
        assert np.array_equal(each.evidence.costs, recogniser.read([pixels])[0].evidence.costs)
