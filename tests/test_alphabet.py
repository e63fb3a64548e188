import pytest
from hypothesis import given
from hypothesis import strategies as st

from flow.text.alphabet import fold, fold_character, fold_v1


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
        ("\u1112\u1161\u11ab", "한"),
        ("МОЙ Ёж, Київ", "мой еж, київ"),
        ("мои\u0306 за\u0301мок", "мой замок"),
        ("Έξοδος", "εξοδοσ"),
        ("أَحْمَد إلى القاهـــرة", "احمد الي القاهره"),
        ("کتاب\u200cهای ۱۴۰۲", "كتابهاي 1402"),
        ("שָׁלוֹם", "שלום"),
        ("दिल्ली २०", "दिल्ली 20"),
        ("ক\u09c7\u09beন", "ক\u09cbন"),
        ("น้ำ", "น้ำ"),
        ("น\u0e4d\u0e49\u0e32", "น้ำ"),
        ("コーヒーショップ", "コーヒーショップ"),
    ],
)
def test_fold(typed, folded):
    assert fold(typed) == folded


@given(st.characters())
def test_a_class_folds_to_one_character(character):
    assert len(fold_character(character)) == 1


def test_the_rule_of_older_evidence_is_kept():
    assert fold_v1("МОЙ القاهرة ٣") == "мои القاهرة ٣"
