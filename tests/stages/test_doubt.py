"""Text that the quick recogniser, or the detector, would lose without a word."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from PIL import Image

from flow import Archive
from flow.config import Settings
from flow.models.networks import load_networks
from flow.progress.timing import Timer
from flow.stages.detect.views import look
from flow.stages.outline import Outline
from flow.stages.polygons import padded
from flow.stages.profiles import EFFORTS, still_effort
from flow.stages.read.groups import is_foreign
from flow.stages.read.policy import read_first, read_on
from flow.stages.read.reading import Crop, Reading
from flow.stages.stills import _Picture
from flow.stages.video.read import Sight, settle
from flow.stages.video.texts.text import Text
from tests.media_factory import draw_picture
from tests.models.test_script_rules import reading
from tests.search.stores import fill, line
from tests.stages.scripts.draw import HARD, HERE, PITCH
from tests.stages.signs import under_glare
from tests.stages.test_stills import read, showing

RULES = EFFORTS["balanced"].stills.rules
POLYGON = np.float32([[0, 0], [480, 0], [480, 48], [0, 48]])


def cut(polygon, stretch=1.0):
    return Crop(np.zeros((48, int(480 * stretch), 3), np.uint8), polygon)


def with_a_weak_letter(text, chance, place=4, other="x"):
    found = reading(text)
    evidence = line(text, doubts=[(place, other, 1 - chance)]).evidence
    return type(found)(text, evidence, 1 - (1 - chance) / len(text), found.shown)


def played(plan, **answers):
    """A plan's result, and the recogniser and width of each crop that it asked about."""
    asked, answer = [], None
    try:
        while True:
            name, crops = plan.send(answer)
            answer = [Reading(crop, name, answers[name]) for crop in crops if name in answers]
            asked += [(name, each.crop.pixels.shape[1]) for each in answer]
    except StopIteration as finished:
        return finished.value, asked


@pytest.mark.parametrize(
    ("text", "first", "careful", "widths"),
    [
        ("the harbour closes in winter", 0.95, 1, []),
        ("the harbour closes in winter", 0.6, 1, [400]),
        ("the harbour closes in winter", 0.6, 0.4, [400, 600]),
        ("the harbour", 0.6, 1, [240]),
        ("the harbour", 0.6, 0.4, [240]),
        ("the harb 27", 0.6, 0.4, [240, 600]),
    ],
)
def test_one_weak_letter_calls_for_care_in_a_confident_line(text, first, careful, widths):
    quick = Reading(cut(POLYGON), "quick", with_a_weak_letter(text, first))
    assert quick.recognition.confidence > 0.95
    plan = read_on(cut, Outline(POLYGON, 0.8), quick, RULES)
    name = "prose" if len(text) > 20 else "careful"
    _, asked = played(plan, **{name: with_a_weak_letter(text, careful)})
    assert asked == [(name, width) for width in widths]


@pytest.mark.parametrize(("chance", "widths"), [(1, [480]), (0.4, [480, 720])])
def test_prose_in_a_video_is_read_again_while_in_doubt(chance, widths):
    words = "the harbour closes in winter"
    glance = Reading(cut(POLYGON), "quick", with_a_weak_letter(words, 0.5)).line
    text = Text.of([replace(glance, start=0.0, end=3.0, at=0.0)])
    text.trace.score, text.trace.samples = 0.9, 6
    view = SimpleNamespace(time=0.0, outline=Outline(POLYGON, 0.9), cut=cut)
    plan = settle(text, [Sight(view, text.trace, text.best)], EFFORTS["balanced"].video)
    _, asked = played(plan, prose=with_a_weak_letter(words, chance))
    assert asked == [("prose", width) for width in widths]
    assert len(text.readings) == 1 + len(widths)


def test_doubt_between_a_space_and_a_mark_calls_for_no_care():
    quick = Reading(cut(POLYGON), "quick", with_a_weak_letter("the harbour", 0.6, 3, "-"))
    plan = read_on(cut, Outline(POLYGON, 0.8), quick, RULES)
    assert played(plan, careful=reading("the harbour"))[1] == []


@pytest.mark.parametrize(("text", "count"), [("mner", 1), ("mn", 0)])
def test_a_faint_outline_gets_care_if_it_reads_as_a_word_however_poorly(text, count):
    quick = Reading(cut(POLYGON), "quick", reading(text, 0.52))
    plan = read_on(cut, Outline(POLYGON, 0.45), quick, RULES)
    assert len(played(plan, careful=reading("winner"))[1]) == count


@pytest.mark.parametrize(("rows", "is_page"), [(4, False), (18, True)])
def test_a_page_is_trusted_less_than_a_sign(rows, is_page):
    places = {f"Item {n} of the order": (200, 25 + 36 * n) for n in range(rows)}
    pixels, effort = np.asarray(draw_picture(places, (400, 680), 22)), EFFORTS["balanced"].stills
    picture = _Picture(pixels, load_networks(Settings().models), effort, Timer())
    picture.look(effort.views[0])
    quick = Reading(cut(POLYGON), "quick", with_a_weak_letter("TOTAL DUE", 0.87))
    plan = read_on(cut, Outline(POLYGON, 0.8), quick, picture._rules)
    _, asked = played(plan, careful=with_a_weak_letter("TOTAL DUE", 0.87))
    assert asked == [("careful", 240), ("careful", 600)] * is_page


@pytest.mark.parametrize("models", [{"provider": "OtherProvider"}, {"recogniser": "own.onnx"}])
def test_crops_are_not_lowered_for_a_recogniser_that_would_enlarge_them(models):
    own = Settings().models.model_copy(update=models)
    rules = still_effort(Settings().model_copy(update={"models": own})).rules
    first = Reading(cut(POLYGON), "general", reading("harbour", 0.75))
    kept, _ = played(read_on(cut, Outline(POLYGON, 0.8), first, rules), careful=reading("harbour"))
    assert [each.crop.pixels.shape[:2] for each in kept] == [(48, 480)]


@pytest.mark.parametrize(
    ("name", "text", "height"), [("quick", "café noir", 40), ("general", "北京欢迎你", 48)]
)
def test_only_latin_is_read_from_a_low_crop(name, text, height):
    first = Reading(cut(POLYGON), name, reading(text, 0.75))
    kept, _ = played(read_on(cut, Outline(POLYGON, 0.8), first, RULES), careful=reading(text))
    assert [len(each.crop.pixels) for each in kept] == [height]


@pytest.mark.parametrize(("text", "score", "count"), [(" ", 0.7, 0), (" ", 0.9, 1), ("e", 0.7, 1)])
def test_a_second_outline_is_read_unless_both_networks_doubt_the_first(text, score, count):
    first = Reading(cut(POLYGON), "quick", reading(text, 0.7))
    plan = read_on(cut, Outline(POLYGON, score, POLYGON + 5), first, RULES)
    _, asked = played(plan, quick=reading("western"))
    assert asked.count(("quick", 480)) == count


def test_a_reading_that_the_careful_one_outdoes_is_dropped():
    quick = Reading(cut(POLYGON), "quick", reading("guand to day", 0.7))
    kept, _ = played(read_on(cut, Outline(POLYGON, 0.8), quick, RULES), careful=reading("guard"))
    assert [each.line.text for each in kept] == ["guard"]


@pytest.mark.parametrize(("general", "kept"), [("88GOLDEN", "88 GOLDEN"), ("88GOLDEM", "88GOLDEM")])
def test_spaces_that_only_the_quick_recogniser_saw_are_kept(general, kept):
    quick = reading("88 GOLDEN")
    strange = type(quick)(quick.text, quick.evidence, 0.96, quick.shown, strange=0.9)
    first, _ = played(read_first(cut(POLYGON), 0.8, RULES), quick=strange, general=reading(general))
    assert first.line.text == kept


@pytest.mark.parametrize(("text", "is_so"), [("MLBR00κ", False), ("Exit 출구", True), ("출", True)])
def test_one_stray_letter_does_not_keep_a_line_from_the_careful_recogniser(text, is_so):
    assert is_foreign(line(text)) == is_so


@pytest.fixture(scope="module")
def hard(tmp_path_factory):
    store = tmp_path_factory.mktemp("hard") / "store"
    fill(store, {"hard.png": read(Image.open(HERE / "hard.png").convert("RGB"))})
    return Archive(store)


@pytest.mark.parametrize("number", range(len(HARD)), ids=[words for *_, words in HARD])
def test_hard_lines_are_found(hard, number):
    for word in HARD[number][2].split():
        rows = [np.mean(hit.polygon, axis=0)[1] // PITCH for hit in hard.search(word)]
        assert rows == [number], word


@pytest.mark.parametrize("contrast", [-12, 12])
def test_a_faint_word_that_fills_the_picture_under_glare(contrast):
    (found, *_) = showing("push", read(under_glare("PUSH", contrast)))
    assert found.polygon.mean(axis=0) == pytest.approx((400, 200), abs=30)


def test_a_worse_outline_of_a_text_that_was_read_gets_no_care(monkeypatch):
    networks, asked = load_networks(Settings().models), []
    careful = networks.recogniser("careful")
    read_crops = careful.read
    monkeypatch.setattr(careful, "read", lambda crops: asked.extend(crops) or read_crops(crops))
    pixels = np.asarray(draw_picture({"Harbour Road": (200, 60)}, (400, 120)))
    effort = EFFORTS["balanced"].stills
    # Nothing is settled, and every reading is in doubt.
    effort = replace(effort, sure=2.0, rules=replace(effort.rules, trust_first=2.0))
    whole = look(networks.detector("light"), pixels, effort.views[0])[0]
    cropped = Outline(padded(whole.polygon, -1.0, -0.2), 0.9)
    counts = []
    for is_thrifty in (True, False):
        picture = _Picture(pixels, networks, replace(effort, is_thrifty=is_thrifty), Timer())
        picture.consider([whole])
        asked.clear()
        picture.consider([cropped])
        counts.append(len(asked))
    assert counts[0] == 0 < counts[1]
