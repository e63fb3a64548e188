from datetime import date

import pytest

from flow.errors import UsageError
from flow.times.dates import day_number, period, stated, unstated

NOON = 1_600_000_000  # 2020-09-13 12:26:40 UTC


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IMG_20190615_101112.jpg", "2019-06-15T10:11:12"),
        ("PXL_20190615_101112345.jpg", "2019-06-15T10:11:12"),
        ("IMG-20190615-WA0003.jpg", "2019-06-15"),
        ("Screenshot 2019-06-15 at 10.11.12.png", "2019-06-15T10:11:12"),
        ("news_2019_06_15_0007.ts", "2019-06-15"),
        ("20190615235999.mp4", "2019-06-15"),
        ("2019年6月15日.mp4", "2019-06-15"),
        ("Tagesschau 15.06.2019.ts", "2019-06-15"),
        ("15-06-2019.jpg", "2019-06-15"),
        ("06-15-2019.jpg", "2019-06-15"),
        ("15 June 2019.jpg", "2019-06-15"),
        ("jun-15-2019.jpg", "2019-06-15"),
        *((name, None) for name in ("01-02-2019.jpg", "20191345.jpg", "DSC12019061599.jpg")),
        *((name, None) for name in ("2099-01-01.jpg", "1920x1080.png", "2019-06-15/a.jpg")),
    ],
)
def test_a_date_in_a_name_or_else_the_modification_time(name, expected):
    fallback = ("2020-09-13T12:26:40+00:00", "modified")
    assert unstated(f"/media/{name}", NOON) == ((expected, "name") if expected else fallback)


def test_a_server_may_give_no_time():
    assert unstated("https://example.org/a.jpg?t=20190615", 0) == (None, "none")
    assert unstated("zip://20190615.jpg::/20200101.zip", 0).date == "2019-06-15"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2019:06:15 10:11:12\0", "2019-06-15T10:11:12"),
        ("2019:06:15 10:11:12+02:00", "2019-06-15T10:11:12+02:00"),
        ("2019-06-15T10:11:12.000000Z", "2019-06-15T10:11:12+00:00"),
        ("D:20190615101112-05'00'", "2019-06-15T10:11:12-05:00"),
        ("D:20190615101112Z00'00'", "2019-06-15T10:11:12+00:00"),
        ("D:201906151011+05'30", "2019-06-15T10:11:00+05:30"),
        ("D:2019061510", "2019-06-15T10:00:00"),
        ("20190615T101112", "2019-06-15T10:11:12"),
        ("Sat, 15 Jun 2019 10:11:12 +0200", "2019-06-15T10:11:12+02:00"),
        *((text, "2019-06-15") for text in ("2019-06-15", "D:20190615")),
        *((text, None) for text in ("2019", "yesterday", "D:20191315")),
        *((text, None) for text in ("0000:00:00 00:00:00", "1904-01-01T00:00:00Z", "", None)),
    ],
)
def test_a_date_in_metadata(text, expected):
    assert stated(text, "exif") == (expected and (expected, "exif"))


def test_a_year_or_a_month_stands_for_its_first_day():
    short = {"D:1970": "1970-01-01", "D:201906": "2019-06-01", "1923-04": "1923-04-01"}
    assert {text: stated(text, "xmp", may_be_short=True).date for text in short} == short
    assert not any(stated(text, "xmp", may_be_short=True) for text in ("0000", "2019-13", "9999"))


def test_a_clock_that_was_set_back_rejects_no_date(monkeypatch):
    class Then(date):
        today = staticmethod(lambda: date(1970, 1, 2))

    monkeypatch.setattr("flow.times.dates.date", Then)
    assert stated("2024:06:15 10:11:12", "exif").date == "2024-06-15T10:11:12"
    assert unstated("/media/2024-06-15.jpg", NOON) == ("2024-06-15", "name")


def test_a_period_holds_all_its_days():
    assert period("2020") == (20200101, 20201231) and period(" 2020-6 ") == (20200601, 20200631)
    assert period("2020-06-15") == (day_number("2020-06-15T23:59:59-08:00"),) * 2
    for text in ("2020-13", "2020-02-30", "2020-00", "0000", "15/06/2020", ""):
        with pytest.raises(UsageError, match="is not a date"):
            period(text)
