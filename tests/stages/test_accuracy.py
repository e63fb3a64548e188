"""Real photos, from their pixels to a ranking."""

import numpy as np
from PIL import Image

from flow.config import Settings
from flow.evaluation.evaluate import evaluate
from flow.models.networks import load_networks
from flow.stages.stills import read_picture
from flow.text.textfiles import read_table
from tests.search.stores import fill


def test_map_on_a_fifth_of_street_view_text(shared_data, tmp_path):
    settings, svt = Settings(), shared_data / "svt"
    networks = load_networks(settings.models)
    lines = {
        path.name: read_picture(np.asarray(Image.open(path).convert("RGB")), networks, settings)
        for path in sorted((svt / "train").glob("*.jpg"))[::5]
    }
    pairs = [p for p in read_table(svt / "train.tsv", ("query", "file")) if p["file"] in lines]
    truth = tmp_path / "truth.tsv"
    truth.write_text("query\tfile\n" + "".join(f"{p['query']}\t{p['file']}\n" for p in pairs))
    found = evaluate(fill(tmp_path / "store", lines), truth)
    # One query of the 44 may slip on another processor.
    assert found.map > 0.955
    assert found.recall > 0.86
    assert found.precision > 0.95
