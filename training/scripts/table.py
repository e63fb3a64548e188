"""The scripts. To add one, add a row and its fonts' packages, and train."""

import string
import unicodedata
from dataclasses import dataclass

from flow.text.scripts import ANY


def _span(*ranges: str) -> str:
    """The assigned characters from the first to the last of each pair."""
    every = (chr(code) for first, last in ranges for code in range(ord(first), ord(last) + 1))
    return "".join(c for c in every if unicodedata.name(c, ""))


def _cased(letters: str) -> str:
    return "".join(dict.fromkeys(letters + "".join(c.upper()[0] for c in letters)))


COMMON = " " + string.ascii_letters + string.digits + ".,:;!?'\"-/()%&+@#"
"""What the reader reads among the letters of every script."""

# KS X 1001: all but one syllable in ten thousand of running text.
_HANGUL = "".join(c for c in _span("가힣") if len(c.encode("euc_kr")) == 2)


@dataclass(frozen=True)
class Script:
    """How text in one script is made up and drawn."""

    name: str
    share: float
    """Its part of the training lines, in proportion to the others'."""
    words: tuple[str, ...]
    """Languages of wordfreq, or word lists among the packages. One named twice is used more."""
    probe: str
    """A font serves if it has these characters."""
    held_out: tuple[str, ...]
    """Font families that are kept for measuring, and so out of the training of every script."""
    letters: str = ""
    """The reader's classes. None if PP-OCRv6 reads the script, and only the router learns it."""
    digits: tuple[str, ...] = ()
    punctuation: str = ""
    unread: str = ""
    """Optional marks, which are drawn now and then but not read."""
    left_to_others: str = ""
    """A character class of letters that are drawn, but read only as `ANY`."""
    right_to_left: bool = False
    spaced: float = 1.0
    """How often a space stands between two words."""
    tracked: float = 0.0
    """How often letters are set apart."""
    stacked: float = 0.0
    """How often they stand one below the other."""
    least: int = 13
    """The height in pixels of the smallest legible crop."""
    captions: float = 1.5
    """Its part of the second stage's captions, in the units of `share`."""
    joints: str = ""
    """A pattern for the places where one font makes a ligature, and another does not."""


SCRIPTS = (
    Script(
        "latin", 10, ("en", "en", "en", "de", "fr", "es", "pl", "tr", "vi"), "aRg7",
        ("Carlito", "Lato"), tracked=0.2, stacked=0.05, least=9,
    ),
    Script("chinese", 3, ("zh",), "国这", (), spaced=0.1, tracked=0.3, stacked=0.2),
    Script(
        "japanese", 5, ("ja",), "あ駅ー", ("IPAexGothic", "IPAexMincho", "MotoyaLMaru"),
        _span("ぁん", "ァヶ") + "ー" + ANY, punctuation="、。", left_to_others=r"\p{Han}",
        spaced=0.05, tracked=0.2, stacked=0.5,
    ),
    Script(
        "cyrillic", 6, ("ru", "ru", "ru", "uk", "bg", "mk"), "жЯыé",
        ("Carlito", "PT Serif", "PT Serif Caption", "Go", "Go Medium"),
        _cased(_span("ая") + "ёђѓєѕіїјљњћќўџґәғқңөұүһ"), punctuation="«»№", tracked=0.15, least=10,
        captions=3,
    ),
    Script(
        "greek", 4, ("el",), "λΩέ", ("Carlito", "GFS Artemisia", "Go", "Go Medium"),
        _cased(_span("αω") + "άέήίόύώϊϋ") + "ΐ", punctuation="«»", tracked=0.15, least=10,
    ),
    Script(
        "korean", 18, ("ko",), "한국", ("LexiGulim", "UnShinmun", "NanumSquareRound"),
        _HANGUL, spaced=0.6, tracked=0.45, stacked=0.13, least=12,
    ),
    Script(
        "arabic", 12, ("ar", "ar", "ar", "fa", "fa", "ur"), "عبك",
        ("Harmattan", "Nazli", "KacstOne"),
        _span("ءغ", "في") + "پچژکگیٹڈڑںھہۃۂےۀ", (_span("٠٩"), _span("۰۹")), "،؟۔",
        unread=_span("\u064b\u0652") + "ــ", right_to_left=True, captions=6,
    ),
    Script(
        "hebrew", 4, ("he",), "אש", ("Nachlieli CLM", "Hadasim CLM", "Simple CLM"),
        _span("את"), unread=_span("\u05b0\u05b9") + "\u05bc", right_to_left=True, least=10,
    ),
    Script(
        "thai", 7, ("usr/share/hunspell/th_TH.dic",), "กิ้", ("Laksaman", "Umpush", "Kinnari"),
        _span("ก\u0e39", "เ\u0e4d"), (_span("๐๙"),), spaced=0.2, least=15, captions=10,
    ),
    Script(
        "devanagari", 12, ("hi",), "कि्", ("Sarai", "Annapurna SIL"),
        _span("\u0901\u0903", "अऋ", "एऑ", "ओन", "पर", "लळ", "वह", "\u093e\u0943")
        + "\u093c\u0945\u0947\u0948\u0949\u094b\u094c\u094dॐ", (_span("०९"),), "।",
        captions=7, joints="(?<=[^र]\u094d)(?=[^र])",
    ),
    Script(
        "bengali", 12, ("bn",), "কি্", ("Likhan", "FreeSans"),
        _span("\u0981ঋ", "এ\u09bc", "\u09be\u09c3", "\u09c7ৎ") + "ৰৱ", (_span("০৯"),), "।",
        captions=15, joints="(?<=[^র]\u09cd)(?=.)|(?<=[গশরহ])(?=[\u09c1-\u09c3])",
    ),
    Script(
        "tamil", 4, ("ta",), "கி", ("Meera Inimai", "Samyak Tamil"), _span("ஃ\u0bcd"),
        captions=3,
    ),
    Script(
        "telugu", 8, ("usr/share/hunspell/te_IN.dic",), "కి", ("Mandali", "Suranna", "NTR"),
        _span("\u0c02ఋ", "ఎళ", "వహ", "\u0c3e\u0c43", "\u0c46\u0c4d"), least=15, captions=12,
    ),
)  # fmt: skip

HELD_OUT = frozenset(family for script in SCRIPTS for family in script.held_out)

UNFIT = (
    "Amiri Quran", "Linux Biolinum Keyboard", "Linux Libertine Initials", "Mitra",
    "UKIJ_Mac", "UnJamo", "Haramain", "UKIJ Imaret", "UKIJ Tughra", "UKIJ Kufi Gul", "UKIJ Orqun",
    "UKIJ Mejnun", "UKIJ Diwani", "KacstTitleL", "Hidekel", "Sticks", "BM Euljiro oraeorae",
)  # fmt: skip
"""Beginnings of the names of families that draw ornaments, or that misshape the text."""


def classes(script: Script) -> str:
    """The reader's classes in a line of that script, after the blank."""
    return COMMON + script.letters + "".join(script.digits) + script.punctuation
