"""A store's alphabet holds what its models read, which is less than their dictionary lists."""

from pathlib import Path

import pytest

from flow import Archive, GlyphflowError, Settings
from flow.models.weights import model_identity
from flow.store.files import open_files
from flow.store.manifest import create_store, read_alphabet

RELEASED = Path(__file__).parents[1] / "stored" / "format-1"
TODAY = model_identity(Settings())
STOCK = {role: digest for role, digest in TODAY.items() if not role.startswith("scripts")}


def test_a_released_store_refuses_greek_by_name_but_not_kana_or_symbols():
    archive = Archive(RELEASED)
    with pytest.raises(GlyphflowError, match="Greek"):
        archive.search("φαρμακείο")
    assert archive.search("ありがとう") == archive.search("50μm") == []


@pytest.mark.parametrize(
    ("models", "readable"),
    [
        (STOCK, "aμあ"),
        (TODAY, "aλμあ"),
        (STOCK | {"recogniser-tiny": "own", "recogniser-small": "own"}, "aλμあ"),
    ],
    ids=["PP-OCRv6 alone", "with our reader", "a user's recogniser"],
)
def test_greek_counts_only_if_a_model_reads_it(tmp_path, models, readable):
    files = open_files(tmp_path)
    assert read_alphabet(files, create_store(files, models, "aλμあ")) == readable
