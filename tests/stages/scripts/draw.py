"""Draws board.png and column.png, in fonts that training never saw, and hard.png.

python -m tests.stages.scripts.draw FOLDER_OF_TRAINING'S_PACKAGES
"""

import sys
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

HERE = Path(__file__).parent
ROWS = [  # font, text, and a word to find in it
    ("Carlito-Regular.ttf", "Новый музей закрыт", "музей"),
    ("Carlito-Regular.ttf", "Έξοδος προς το λιμάνι", "λιμανι"),
    ("NanumSquareRoundB.ttf", "도서관은 Museum 옆", "도서관"),
    ("Harmattan-Bold.ttf", "محطة القطار 25 مفتوحة", "القطار"),
    ("SimpleCLM-Bold.ttf", "ברוכים הבאים לעיר", "הבאים"),
    ("Laksaman-Bold.ttf", "ร้านอาหารเปิดทุกวัน", "อาหาร"),
    ("AnnapurnaSIL-Bold.ttf", "किताब की दुकान", "किताब"),
    ("FreeSans.ttf", "বাংলা বইয়ের দোকান", "দোকান"),
    ("MeeraInimai-Regular.ttf", "சென்னை நூலகம்", "சென்னை"),
    ("Mandali-Regular.ttf", "తెలుగు పాఠశాల", "తెలుగు"),
    ("ipaexg.ttf", "電車が遅れています", "遅れて"),
    ("Carlito-Regular.ttf", "Harbour Road", "harbour"),
]
HARD = [  # font, text, and the words to find in it
    ("DejaVuSerif.ttf", "Trường học mở cửa buổi tối", "trường cửa buổi"),
    ("DejaVuSans.ttf", "Lối thoát hiểm phía trước", "hiểm truoc"),
    ("LiberationSans-Regular.ttf", "Museum Музей Μουσείο", "музей μουσείο"),
    ("DejaVuSans.ttf", "Сегодня закрыто Κλειστό", "закрыто κλειστό"),
    ("DejaVuSans.ttf", "المبلغ ٧٥٠ دينار", "٧٥٠"),
    ("DejaVuSans.ttf", "عام ٢٠٠٤", "٢٠٠٤"),
    ("unifrakturcook-latin-700-normal.woff", "Der Kaufmann kommt am Abend", "kaufmann kommt abend"),
]
COLUMN = "スーパーでジュースを買った"
PITCH = 64

if __name__ == "__main__":

    def font(name):
        return ImageFont.truetype(next(Path(sys.argv[1]).rglob(name)), 34)

    for file, rows, width in ("board.png", ROWS, 480), ("hard.png", HARD, 560):
        board = Image.new("L", (width, PITCH * len(rows)), 255)
        for number, (name, text, _) in enumerate(rows):
            at = width // 2, PITCH * (number + 0.5)
            ImageDraw.Draw(board).text(at, text, 0, font(name), "mm")
        board.quantize(8).save(HERE / file, optimize=True)
    column = Image.new("L", (160, 520), 255)
    ImageDraw.Draw(column).text((60, 30), COLUMN, 0, font("ipaexg.ttf"), direction="ttb")
    column.quantize(8).save(HERE / "column.png", optimize=True)
