"""A user's recogniser reads beside the bundled ones, and the query chooses."""

import json

from flow import Archive
from flow.config.models import ModelSettings
from flow.models.weights import model_path
from tests.media_factory import draw_picture, write_video


def test_both_readings_are_found_in_stills_and_video(glyphflow, tmp_path):
    # The tiny network, with a dictionary by which it reads Latin capitals as Armenian ones.
    armenian = str.maketrans("HARBOU", "ՀԱՐԲՈՒ")
    dictionary = model_path(ModelSettings(), "dictionary", "tiny").read_text(encoding="utf-8")
    (tmp_path / "own.txt").write_text(dictionary.translate(armenian), encoding="utf-8")
    pair = [str(model_path(ModelSettings(), "recogniser", "tiny")), "own.txt"]
    (tmp_path / "own.toml").write_text(f"[models]\nmore_recognisers = [{json.dumps(pair)}]")
    draw_picture("HARBOUR").save(tmp_path / "sign.png")
    write_video(tmp_path / "clip.mp4", [("HARBOUR", 0, 7)], 7)
    options = "--config", "own.toml", "--profile", "fast", "--workers", 1
    glyphflow("index", "sign.png", "clip.mp4", "--store", "store", *options, cwd=tmp_path)

    for query in ("harbour", "HARBOUR".translate(armenian)):
        hits = Archive(tmp_path / "store").search(query)
        assert sorted(hit.source[-8:] for hit in hits) == ["clip.mp4", "sign.png"], query
