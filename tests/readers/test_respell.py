import numpy as np
import pytest

from flow.lines import Evidence, quantise
from flow.readers.semi_markov.reader import respell
from flow.readers.shared.lexicon import Lexicon
from tests.media_factory import evidence_for

NAMES = Lexicon(["Sukehiro", "Müller", "New York", "harbour", "O'Neill", "東京"])


def doubtful(text, at, second, share=0.3):
    """Evidence for `text` in which one character has a second guess."""
    evidence, column = evidence_for(text), 2 * at + 1
    evidence.classes[column, 1] = ord(second)
    evidence.costs[column, :2] = quantise(np.array([1 - share, share]))
    return evidence


@pytest.mark.parametrize(
    ("text", "at", "second", "expected"),
    [
        ("Yami Sukehlro", 10, "i", "Yami Sukehiro"),
        ("Dr. Mulier, 42", 7, "l", "Dr. Müller, 42"),
        ("to New Vork!", 7, "y", "to New York!"),
        ("OLD HARB0UR", 8, "o", "OLD HARBOUR"),
        ("O'Nelll said", 4, "i", "O'Neill said"),
        ("在東凉的", 2, "京", "在東京的"),
    ],
)
def test_a_second_guess_that_makes_a_known_name_wins(text, at, second, expected):
    assert respell(doubtful(text, at, second), text, NAMES) == expected


@pytest.mark.parametrize(
    "text", ["Miller", "harbours", "New Work", "Nothing known, 12.50 €", "Sukehi", "a"]
)
def test_what_was_read_surely_stays(text):
    assert respell(evidence_for(text), text, NAMES) == text


def test_a_line_without_evidence_stays():
    sure = evidence_for("a")
    empty = Evidence(sure.classes[:0], sure.costs[:0], sure.blank[:0], sure.positions[:0])
    assert respell(empty, "text", NAMES) == "text"
