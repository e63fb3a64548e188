"""What is done to a reading of another script: its order, its look-alikes and its marks."""

import numpy as np
import pytest

from flow.models.ctc import Dictionary, LikelyClasses, decode
from flow.models.scripts.lookalikes import Lookalikes, evenly_cased
from flow.models.scripts.order import in_logical_order
from flow.models.scripts.splice import with_kana_of, with_latin_of
from flow.text.alphabet import fold
from flow.text.scripts import all_scripts


def certain(text, entries, chance=1.0):
    """(columns, classes): each character between blanks. An underscore is a blank."""
    dense = np.zeros((3 * len(text), len(entries)), np.float32)
    dense[:, 0] = 1
    for place, character in enumerate(text):
        if character != "_":
            dense[3 * place + 1, [0, entries.index(character)]] = 1 - chance, chance
    return dense


def reading(text, chance=1.0):
    entries = ["", *set(text)]
    likely = LikelyClasses.of(certain(text, entries, chance))
    return decode(likely, Dictionary(entries), 1 / likely.count)


def spelt(found):
    return "".join(chr(code) for code in found.evidence.classes[:, 0] if code)


@pytest.mark.parametrize(
    ("from_the_left", "typed"),
    [
        (["ם", "ו", "ל", "ש"], "שלום"),
        ([".", "12:30", " ", "ד", "ע"], "עד 12:30."),
        (["ם", "ו", "י", "ה", " ", "Go On", " ", "ן", "כ"], "כן Go On היום"),
        (["(", "ב", "א", ")", " ", "ג"], "ג (אב)"),
        (["Welcome to ", "ו", "כ", "ע", " now"], "Welcome to עכו now"),
        (["plain"], "plain"),
    ],
)
def test_logical_order(from_the_left, typed):
    seen = reading("".join(from_the_left))
    found = in_logical_order(seen)
    assert (found.text, spelt(found)) == (typed, fold(typed))
    assert sorted(found.evidence.positions) == sorted(seen.evidence.positions)


@pytest.mark.parametrize(
    ("read", "settled"),
    [("BOKЗAЛ", "ВОКЗАЛ"), ("д iРhоnе", "д iPhone"), ("д KАСCА", "д КАССА"), ("д-Sоny", "д-Sony")],
)
def test_look_alikes_take_the_script_of_their_word_or_line(read, settled):
    entries = ["", *next(script for script in all_scripts() if script.name == "cyrillic").classes]
    dense = Lookalikes("cyrillic", entries).settled(certain(read, entries))
    assert "".join(entries[number] for number in dense.argmax(axis=1)) == settled


def test_the_surer_reading_of_a_latin_word_is_taken():
    stock = reading("号叫 Café 查", 0.9)
    assert with_latin_of(stock, reading("서울 Cate 역", 0.6)).text == "서울 Café 역"
    assert with_latin_of(stock, reading("서울 Cate 역", 1.0)).text == "서울 Cate 역"


def test_long_vowels_and_small_kana_are_put_into_vertical_text():
    found = with_kana_of(reading("ジュース〓ーコー"), reading("ジユ_ス駅前コ一"))
    assert found.text == spelt(found) == "ジュース駅前コー"
    found = with_kana_of(reading("〓つたつ"), reading("買_たつ"))
    assert found.text == spelt(found) == "買ったつ"


@pytest.mark.parametrize(
    ("own", "stock", "text"),
    [("を〓っ_", "を買_た", "を買った"), ("_ーパー", "ス_パ_", "スーパー")],
)
def test_they_are_put_in_beside_a_character_that_our_reader_missed(own, stock, text):
    assert with_kana_of(reading(own), reading(stock)).text == text


def test_optional_marks_are_not_evidence():
    assert spelt(reading("مَرّ")) == "مر"


def test_a_word_is_shown_in_one_case():
    assert evenly_cased("НовыЙ НЕОСяЗАЕМА iPhone οδόΣ") == "Новый НЕОСЯЗАЕМА iPhone οδός"


def test_a_faint_digit_stays_at_its_end_of_a_number_in_right_to_left_text():
    entries = ["", *"אב 25"]
    dense = certain("אא 2_ בב", entries)
    dense[15, [0, entries.index("5")]] = 0.6, 0.4
    found = in_logical_order(decode(LikelyClasses.of(dense), Dictionary(entries), 1 / len(dense)))
    assert [chr(c) for c in found.evidence.classes[:, 0] if chr(c).isdecimal()] == ["2", "5"]
