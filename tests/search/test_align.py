from dataclasses import replace
from itertools import combinations, combinations_with_replacement, pairwise

import numpy as np
import pytest

from flow.index.sharpen import sharpen
from flow.lines import COST_STEPS, MAX_COST, TOP_K, Evidence, Line
from flow.search.rank import spelling
from flow.search.rank.align import align
from flow.search.rank.spelling import spell
from flow.search.score import FOUND
from flow.store.segments.table import LineTable
from tests.search.stores import line

ALPHABET = "abo0 -中"


def score_lines(term, lines):
    return spell(term).scale.spelled(
        *align(spell(term), sharpen(LineTable.from_lines(lines).columns))[:2]
    )


def random_line(random, width):
    classes = np.array([random.choice([*map(ord, ALPHABET)], TOP_K, False) for _ in range(width)])
    costs = np.sort(random.integers(0, 50, (width, TOP_K)), axis=1)
    unused = np.arange(TOP_K) >= random.integers(0, TOP_K + 1, (width, 1))
    classes[unused], costs[unused] = 0, MAX_COST
    blank = random.choice([0, 5, 30, MAX_COST], width)
    evidence = Evidence(classes, costs, blank, np.linspace(0.1, 0.9, width))
    return Line("", evidence, np.zeros((4, 2)), 1.0)


def cheapest_by_trying_all(term, evidence):
    """Every choice of characters to keep, and every run of columns for each."""
    width, costs = len(evidence), spell(term)
    blank = evidence.blank / COST_STEPS

    def listed(t, characters):
        own = evidence.costs[t][np.isin(evidence.classes[t], [*map(ord, characters)])]
        return own.min(initial=MAX_COST) / COST_STEPS

    def border(columns, character):
        inside = spelling.INSIDE_UNSPACED if character == "中" else spelling.INSIDE
        stops = [listed(t, " -" if character == "中" else " -中") for t in columns]
        passed = np.cumsum([0, *blank[columns]])
        return min(inside, *(passed + np.append(stops, 0)))

    marks = np.array([listed(t, " -") for t in range(width)])
    twins = {"o": "0", "0": "o", "b": "8"}
    shown = [
        [min(listed(t, c), listed(t, twins.get(c, c)) + spelling.LOOK_ALIKE) for t in range(width)]
        for c in term
    ]
    # A letter that fills several columns is one class in them all.
    as_itself = [
        [listed(t, c) <= cost for t, cost in enumerate(row)]
        for c, row in zip(term, shown, strict=True)
    ]
    as_class = [
        [(c if own else twins[c]) if cost < 9 else None for own, cost in zip(*rows, strict=True)]
        for c, *rows in zip(term, as_itself, shown, strict=True)
    ]
    opening = [border(list(range(t))[::-1], term[0]) for t in range(width)]
    closing = [border(list(range(t, width)), term[-1]) for t in range(width + 1)]
    empty, between = np.minimum(blank, marks), np.minimum(blank, marks + spelling.MARK)

    def cost_of(kept, runs):
        total = sum(sum(shown[j][a:b]) for j, (a, b) in zip(kept, runs, strict=True))
        if any(len(set(as_class[j][a:b])) > 1 for j, (a, b) in zip(kept, runs, strict=True)):
            return np.inf
        for (i, j), ((_, end), (start, _)) in zip(pairwise(kept), pairwise(runs), strict=True):
            left, right = as_class[i][end - 1], as_class[j][start]
            if j == i + 1 and start == end and (term[i] == term[j] or (left and left == right)):
                return np.inf  # CTC needs a blank between doubled letters
            total += between[end:start].sum() + costs.missing[i + 1 : j].sum()
        first, stop, before, after = (
            runs[0][0],
            runs[-1][1],
            slice(kept[0]),
            slice(kept[-1] + 1, None),
        )
        total += min(
            opening[first] + costs.missing[before].sum(),
            empty[:first].sum() + costs.cut[before].sum(),
        )
        return total + min(
            closing[stop] + costs.missing[after].sum(), empty[stop:].sum() + costs.cut[after].sum()
        )

    return min(
        cost_of(kept, list(zip(ends[::2], ends[1::2], strict=True)))
        for count in range(1, len(term) + 1)
        for kept in combinations(range(len(term)), count)
        for ends in combinations_with_replacement(range(width + 1), 2 * count)
        if all(a < b for a, b in zip(ends[::2], ends[1::2], strict=True))
    )


@pytest.mark.parametrize("term", ["a", "ab", "aa", "aba", "boo", "a b", "a-0", "o0", "中a", "abab"])
def test_alignment_finds_the_cheapest_of_all_paths(term):
    random = np.random.default_rng(list(term.encode()))
    lines = [random_line(random, width) for width in (1, 2, 3, 4, 5, 6) * 5]
    found = align(spell(term), LineTable.from_lines(lines).columns)
    assert found.cost == pytest.approx([cheapest_by_trying_all(term, n.evidence) for n in lines])


def test_a_second_guess_is_found():
    hedged, sure = score_lines("hotel", [line("hocel", doubts=[(2, "t", 0.2)]), line("hocel")])
    assert hedged > FOUND > sure > 0


def test_whole_outranks_part_and_part_outranks_near():
    texts = ["the house", "greenhouses", "hous", "horse", "ho"]
    scores = score_lines("house", [line(text) for text in texts])
    assert scores[0] == 1 and scores[1] > FOUND > scores[2]
    assert scores.tolist() == sorted(set(scores), reverse=True)


@pytest.mark.parametrize("word", ["ab", "cat", "house", "decided", "responsibilities", "x" * 40])
def test_one_surely_wrong_letter_is_no_hit_at_any_length(word):
    texts = [word, f"q{word}q", word[:1] + "q" + word[2:]]
    whole, part, wrong = score_lines(word, [line(text) for text in texts])
    assert whole == 1 and 0.55 < part < 0.6 and wrong < FOUND


@pytest.mark.parametrize("word", ["tile", "slim", "l1", "s5x"])
def test_letters_with_one_look_alike_need_no_blank_between_them(word):
    found = line(word)
    tight = Evidence(*(field[1::2] for field in vars(found.evidence).values()))
    assert score_lines(word, [replace(found, evidence=tight)]) == 1


def test_a_look_alike_beside_its_letter_does_not_double_it():
    found = line("bo0t")
    tight = Evidence(*(field[1::2] for field in vars(found.evidence).values()))
    apart, together = score_lines("boot", [found, replace(found, evidence=tight)])
    assert apart > FOUND > together


def test_a_line_without_columns_matches_nothing():
    empty = Evidence(np.empty((0, TOP_K)), np.empty((0, TOP_K)), np.empty(0), np.empty(0))
    assert score_lines("a", [Line("", empty, np.zeros((4, 2)), 0.0)]).tolist() == [0]


def test_a_letter_spread_over_two_columns_is_no_doubt_but_a_doubling_is():
    def smeared(text, column):
        found = line(text)
        evidence = found.evidence
        evidence.classes[column, 0] = evidence.classes[column - 1, 0]
        evidence.costs[column, 0] = evidence.blank[column] = 6
        return found

    assert score_lines("cat", [smeared("cat", 4)]) == pytest.approx(1)
    single, double = (score_lines(term, [smeared("coot", 4)])[0] for term in ("cot", "coot"))
    assert FOUND < single < 0.9 and FOUND < double < 0.9
