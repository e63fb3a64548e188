import codecs

import pytest

from flow.config import load_settings
from flow.errors import SourceError
from flow.text.textfiles import read_lines, read_table, read_text

ENCODINGS = {
    "plain": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "old mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
}
ROWS = [{"query": "café", "file": "a b.jpg"}, {"query": "出口", "file": "c.jpg"}]


@pytest.fixture
def saved(tmp_path):
    def save(content):
        (tmp_path / "input").write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / "input"

    return save


@pytest.mark.parametrize("form", ENCODINGS)
def test_every_way_of_saving_gives_the_same_result(form, saved):
    encode = ENCODINGS[form]
    assert read_lines(saved(encode("café\n出口 \nopen house"))) == ["café", "出口", "open house"]
    table = saved(encode("query\tfile\ncafé\ta b.jpg\n出口\tc.jpg\n"))
    assert read_table(table, ["query", "file"]) == ROWS
    settings = load_settings(saved(encode('profile = "fast"\n[limits]\nmax_pages = 7\n')))
    assert (settings.profile, settings.limits.max_pages) == ("fast", 7)


@pytest.mark.parametrize(
    "text",
    [
        "query,file\ncafé,a b.jpg\n出口,c.jpg",
        "sep=;\nQuery;FILE;;\ncafé;a b.jpg;;\n;;;\n出口;c.jpg;;",
        '"file", "note", "query"\n"a b.jpg", "x, y", "café"\n"c.jpg", "", "出口"',
        "Signs, 2019\n\n query | file \n café | a b.jpg \n 出口 | c.jpg",
        "query\tfile\ncafé\ta b.jpg\n\ufeffquery\tfile\n出口\tc.jpg",
    ],
)
def test_tables_as_spreadsheets_and_people_lay_them_out(text, saved):
    assert read_table(saved(text), ["query", "file"]) == ROWS


def test_typed_quotes_stay_and_rows_know_their_line(saved):
    table = saved('query\tfile\n\n"open house" sale\ta\n"6\tb\n"""exit"""\tc')
    rows = read_table(table, ["query"], optional=["start"])
    assert [row["query"] for row in rows] == ['"open house" sale', '"6', '"exit"']
    assert [(row.line, row["start"]) for row in rows] == [(3, ""), (4, ""), (5, "")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("query\tfile\ncafé\ta".encode("cp1252"), "line 2: byte 0xe9 is not valid UTF-8"),
        (b"PK\x03\x04\x14\0", "is a workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\r\0", "not a text file"),
        (b"hotel\nexit\n\0", "not a text file"),
        (codecs.BOM_UTF8 + b"query\n\n\xe9", "line 3: byte 0xe9 is not valid UTF-8"),
        ("query\nexit".encode("utf-16") + b"x", "line 2: byte 0x78 is not valid UTF-16"),
        ("\n", "the file is empty"),
        ("exit\ta.jpg", "needs a header line with the columns 'query' and 'file'"),
        ("query,file\nexit", "line 2: no value in the column 'file'"),
        ("query,file\n1,000,a.jpg", "line 2: more values than the header has columns"),
        ("query,file,file\na,b,c", "two columns are called 'file'"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(content, cause, saved):
    with pytest.raises(SourceError, match=f"input.*{cause}"):
        read_table(saved(content), ["query", "file"])


def test_a_missing_file_or_a_folder_is_named(tmp_path):
    with pytest.raises(SourceError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(SourceError, match="is a directory"):
        read_text(tmp_path)
