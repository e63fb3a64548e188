import pytest
from hypothesis import given
from hypothesis import strategies as st

from flow.alphabet import fold, fold_character


@pytest.mark.parametrize(
    ("typed", "folded"),
    [
        ("CAFÉ", "cafe"),
        ("cafe\u0301", "cafe"),
        ("ＡＢ１２", "ab12"),
        ("Łódź", "lodz"),
        ("İstanbul", "istanbul"),
        ("I’ve", "i've"),
        ("ｶﾞｽ", "ガス"),
        ("한글", "한글"),
    ],
)
def test_fold(typed, folded):
    assert fold(typed) == folded


@given(st.characters())
def test_a_class_folds_to_one_character(character):
    assert len(fold_character(character)) == 1
