import numpy as np
import pytest
from sklearn.metrics import average_precision_score, precision_recall_curve

from flow.errors import SourceError
from flow.evaluation import metrics
from flow.evaluation.evaluate import evaluate
from flow.evaluation.truth import read_truth
from tests.search.stores import fill


@pytest.mark.parametrize("levels", [1, 3, 1000])
def test_the_measures_agree_with_scikit_learn(levels):
    random = np.random.default_rng(levels)
    for size in random.integers(1, 60, 30):
        scores = random.integers(0, levels, size) / levels
        relevant = random.choice(size, random.integers(1, size + 1), replace=False)
        labels = np.isin(np.arange(size), relevant)
        expected = average_precision_score(labels, scores)
        assert metrics.average_precision(scores, relevant) == pytest.approx(expected)
        precision, recall, _ = precision_recall_curve(labels, scores)
        curve = [precision[recall >= max(r - 1e-9, 1e-9)].max() for r in metrics.RECALLS]
        assert metrics.interpolated_precision(scores, relevant) == pytest.approx(curve)


def test_ties_share_the_last_places_and_no_hit_takes_none():
    scores = np.array([0.9, 0.5, 0.5, 0.5, 0.5, 0, 0])
    assert metrics.precision_at(3, scores, [0, 1]) == pytest.approx((1 + 2 / 4) / 3)
    assert metrics.precision_at(10, scores, [0, 1, 6]) == pytest.approx(2 / 10)


def table(folder, *rows, name="truth.tsv"):
    (folder / name).write_text("\n".join(["query\tfile", *rows]))
    return folder / name


def test_a_store_is_measured_over_all_its_sources(tmp_path):
    sources = {"a.jpg": ["hotel"], "b.jpg": ["hotels"], "c.jpg": ["xyz"], "d.jpg": []}
    snapshot = fill(tmp_path / "store", sources, alphabet="ehlostxyz")
    rows = ["hotel\tb.jpg", "xyz\tc.jpg", "xyz\tgone.jpg", "мир\td.jpg"]
    found = evaluate(snapshot, table(tmp_path, *rows))
    assert [(r.query, r.average_precision, r.worst_file, r.worst_rank) for r in found.results] == [
        ("мир", 1 / 4, "d.jpg", None),
        ("hotel", 1 / 2, "b.jpg", 2),
        ("xyz", (1 + 2 / 5) / 2, "gone.jpg", None),
    ]
    assert found.map == pytest.approx((0.25 + 0.5 + 0.7) / 3)
    assert (found.precision, found.recall) == pytest.approx((2 / 3, 2 / 4))
    assert "gone.jpg" in found.warnings[0] and "models.recogniser" in found.warnings[1]
    assert evaluate(snapshot, table(tmp_path, rows[0]), source="[bc].jpg").map == 1


def test_files_are_matched_by_as_much_of_their_path_as_is_given(tmp_path):
    urls = [
        f"{tmp_path}/train/1.jpg",
        f"{tmp_path}/test/1.jpg",
        "s3://b/Cafe\u0301.JPG",
        "/x/11.jpg",
    ]
    written = {"train\\1.jpg": 0, "./test/1.jpg": 1, "1.jpg": 1, "b/café.jpg": 2, "11": 3}
    truth, warnings = read_truth(
        table(tmp_path, *(f"{n}\t{n}" for n in written), name="test.tsv"), urls
    )
    assert truth == {name: {name: number} for name, number in written.items()} and not warnings


@pytest.mark.parametrize("name", ["/elsewhere/1.png", "b/1.png", "other/a/1.png"])
def test_a_namesake_in_another_folder_is_not_the_file(tmp_path, name):
    urls = ["/photos/a/1.png", "/photos/a/2.png"]
    truth, (warning,) = read_truth(table(tmp_path, f"q\t{name}", "q\t2.png"), urls)
    assert truth == {"q": {name: None, "2.png": 1}} and name in warning


def test_a_file_may_be_named_through_a_link_beside_the_table(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    truth, _ = read_truth(table(tmp_path, "q\tlink/1.png"), [f"{tmp_path.resolve()}/real/1.png"])
    assert truth == {"q": {"link/1.png": 0}}


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ('query\tfile\n"open house"\t"a b.jpg"', '"open house"'),
        ('query\tfile\n"""open house"""\ta b.jpg', '"open house"'),
        ('"query"\t"file"\n"open house"\t"a b.jpg"', "open house"),
        ('query,file\n"open house",a b.jpg', "open house"),
    ],
)
def test_a_phrase_keeps_its_quotes_unless_they_are_the_table_s_own(tmp_path, text, query):
    (tmp_path / "truth").write_text(text)
    assert read_truth(tmp_path / "truth", ["/a b.jpg"])[0] == {query: {"a b.jpg": 0}}


@pytest.mark.parametrize(
    ("rows", "cause"),
    [(["q\t1.jpg"], "line 2.*may be"), (["q\t2.jpg"], "none of"), ([], "no rows")],
)
def test_a_truth_that_does_not_fit_is_refused(tmp_path, rows, cause):
    with pytest.raises(SourceError, match=cause):
        read_truth(table(tmp_path, *rows), ["/a/1.jpg", "/b/1.jpg"])
