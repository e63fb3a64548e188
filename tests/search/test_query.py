import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flow.errors import QueryError
from flow.search.query import MAX_CHARACTERS, MAX_TERMS, parse
from flow.search.rank.variants import spellings
from flow.text.alphabet import fold

WORDS = st.text("abcXYZ019éÖ中文ｗ", min_size=1, max_size=6)
TERMS = st.lists(st.lists(WORDS, min_size=1, max_size=3).map(" ".join), max_size=4)


def texts(query):
    return ["|".join(t.text for t in c) for c in query.wanted], [t.text for t in query.unwanted]


@pytest.mark.parametrize(
    ("typed", "wanted", "unwanted"),
    [
        ("Café", ["cafe"], []),
        ("ＡＢ１２", ["ab12"], []),
        ('sale "Open  House" -closed', ["sale", "open house"], ["closed"]),
        ("“open house” -“for sale”", ["open house"], ["for sale"]),
        ('"still being typ', ["still being typ"], []),
        ('12" pizza', ['12"', "pizza"], []),
        ('"-5" AB-12', ["-5", "ab-12"], []),
        ("fish & chips - fish", ["fish", "chips"], []),
        ('a OR "b c" OR d e', ["a|b c|d", "e"], []),
        ("OR a OR -b c OR", ["or", "a", "c"], ["b"]),
        ("hotel OR -market", ["hotel"], ["market"]),
        ("-market OR hotel", ["hotel"], ["market"]),
        ("harbor~ ~", ["harbor"], []),
        ("★", ["★"], []),
        ("\u200fpass\u00adword\u3000出口\n", ["password", "出口"], []),
    ],
)
def test_syntax(typed, wanted, unwanted):
    query = parse(typed)
    assert (query.text, *texts(query)) == (typed, wanted, unwanted)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("", "empty"),
        (' \t""\u200b', "empty"),
        ("-word", "only excludes"),
        ("a" * (MAX_CHARACTERS + 1), "the most is"),
        ("\ufdfa" * 100, "the most is"),
        (" ".join(map(str, range(MAX_TERMS + 1))), "words"),
    ],
)
def test_refusals(typed, cause):
    with pytest.raises(QueryError, match=cause):
        parse(typed)


@settings(max_examples=300)
@given(st.text(st.one_of(st.characters(), st.sampled_from('"- \udc80*?~.1aßא中#')), max_size=40))
def test_any_text_is_a_query_or_a_query_error(typed):
    try:
        query = parse(typed)
    except QueryError:
        return
    assert query.wanted
    for term in query.terms:
        assert term.text and term.text == " ".join(term.text.split())
        assert all(spelling.pattern for spelling in spellings(term, ""))


@given(TERMS.filter(bool), TERMS, st.sampled_from([" ", "  ", "\t", "\u3000"]))
def test_terms_come_back_as_they_were_put_in(wanted, unwanted, space):
    typed = [f'"{term}"' if " " in term else term for term in wanted]
    typed += [f'-"{term}"' if " " in term else f"-{term}" for term in unwanted]
    query = parse(space.join(typed))
    assert texts(query)[0] == list(dict.fromkeys(map(fold, wanted)))
    assert texts(query)[1] == list(dict.fromkeys(map(fold, unwanted)))
    assert parse(" ".join(typed).upper()).wanted == query.wanted
