"""Index born-digital PDFs with this tree and with the release, at once and on one core each."""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import pypdfium2 as pdfium

from benchmarks.commands import print_table
from benchmarks.sets.trees import ROOT, Tree, release


def index(pdf: Path, work: Path, tree: Tree) -> float:
    """The CPU seconds of the whole command."""
    return tree.index([pdf.resolve()], work / f"{tree.name}-pdf", "balanced")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pdfs", type=Path, nargs="+")
    parser.add_argument("--work", type=Path, required=True, help="for the release and stores")
    parser.add_argument("--release-python", help="a Python that has the release's dependencies")
    options = parser.parse_args()
    (work := options.work.resolve()).mkdir(parents=True, exist_ok=True)
    trees = Tree("tree", ROOT, sys.executable), release(work, options.release_python)
    first_page, rows = pdfium.PdfDocument.new(), []
    first_page.import_pages(pdfium.PdfDocument(options.pdfs[0]), [0])
    first_page.save(work / "warm.pdf")
    with ThreadPoolExecutor(len(trees)) as pool:
        list(pool.map(partial(index, work / "warm.pdf", work), trees))  # compiles the kernels
        for pdf in options.pdfs:
            own, old = pool.map(partial(index, pdf, work), trees)
            pages = len(pdfium.PdfDocument(pdf))
            rows.append((pdf.name, pages, f"{own:.1f}", f"{old:.1f}", f"{old / own:.1f}x"))
    print_table(("File", "Pages", "CPU seconds", "The release's", "Speed"), rows)


if __name__ == "__main__":
    main()
