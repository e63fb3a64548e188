"""Accuracy and time of the word readers, and retrieval from sliding-window evidence, on SVT."""

import json
import time
from collections.abc import Callable, Sequence
from pathlib import Path

import psutil

from benchmarks.commands import argument_parser, glyphflow, index_afresh, print_table
from benchmarks.threads import use_one_thread
from flow.readers.methods import METHODS, load_reader
from flow.readers.shared.lexicon import Lexicon
from flow.readers.shared.reader import Reader, Vocabulary
from training.readers.crops import Word, same_word, svt_words

READERS: dict[str, Callable[[], Reader]] = {
    **{name: lambda name=name: load_reader(name) for name in METHODS},
    "crf-hog": lambda: load_reader("crf", classifier="hog"),
}
VOCABULARIES: tuple[Vocabulary, ...] = ("closed", "open")
RANKERS = ("spot", "rso", "rsp")


def measure(reader: Reader, words: Sequence[Word], vocabulary: Vocabulary) -> tuple[str, str]:
    """Per cent of the words read right, and CPU milliseconds a word, its lexicon's included."""
    if vocabulary not in reader.vocabularies:
        return "-", "-"

    def is_right(word: Word) -> bool:
        return same_word(
            reader.read(word.pixels, Lexicon(word.lexicon), vocabulary).text, word.text
        )

    is_right(words[0])  # compiles the kernels, or loads them
    began = time.process_time()
    right = sum(map(is_right, words))
    seconds = time.process_time() - began
    return f"{100 * right / len(words):.1f}", f"{1000 * seconds / len(words):.0f}"


def report_words(words: Sequence[Word], names: Sequence[str]) -> None:
    """Print a row for each reader."""
    print(f"{len(words)} words\n")
    header = [f"{v} {unit}" for v in VOCABULARIES for unit in ("%", "CPU ms")]
    readers = ((name, READERS[name]()) for name in names)
    rows = (
        [name, *(cell for v in VOCABULARIES for cell in measure(reader, words, v))]
        for name, reader in readers
    )
    print_table(["Method", *header], rows)


def report_retrieval(data: Path, split: str, work: Path) -> None:
    """Index the split's images with sliding windows, and print its mAP under each ranker."""
    work.mkdir(parents=True, exist_ok=True)
    config, store, images = work / "windows.toml", work / "windows", data / "svt" / split
    config.write_text('[models]\nevidence = "windows"\n')
    before = psutil.Process().cpu_times()
    wall, _ = index_afresh([images], store, "--config", config, "--workers", 1)
    after = psutil.Process().cpu_times()
    cpu = after.children_user + after.children_system
    cpu -= before.children_user + before.children_system
    count = len([*images.glob("*.jpg")])
    print(
        f"{count} images, each {cpu / count:.2f} s of CPU and {wall / count:.2f} s of wall time\n"
    )
    rows = []
    for rank in RANKERS:
        truth = data / "svt" / f"{split}.tsv"
        _, output = glyphflow("evaluate", truth, "--store", store, "--rank", rank, "--json")
        rows.append([rank, f"{100 * json.loads(output)['map']:.2f}"])
    print_table(["Ranker", "mAP"], rows)


def main() -> None:
    """Run the parts that were asked for."""
    parser = argument_parser(__doc__)
    parser.add_argument("--part", choices=("words", "retrieval"), help="default: both")
    parser.add_argument("--split", choices=("train", "test"), default="test")
    parser.add_argument("--methods", nargs="+", choices=READERS, default=[*READERS])
    parser.add_argument("--every", type=int, default=1, metavar="N", help="read each Nth word")
    options = parser.parse_args()
    use_one_thread()
    if options.part != "retrieval":
        report_words(svt_words(options.data, options.split)[:: options.every], options.methods)
    if options.part != "words":
        report_retrieval(options.data, options.split, options.work)


if __name__ == "__main__":
    main()
