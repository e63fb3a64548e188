"""Born-digital PDFs, written operator by operator."""

import zlib

import matplotlib
from matplotlib.figure import Figure

FONTS = {
    "Helvetica": "/Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding",
    "Song": "/Subtype /Type0 /BaseFont /STSong-Light /Encoding /UniGB-UCS2-H /DescendantFonts [<< "
    "/Type /Font /Subtype /CIDFontType0 /BaseFont /STSong-Light /FontDescriptor << /Flags 6 "
    "/FontName /STSong-Light /Ascent 880 /Descent -120 /FontBBox [0 -120 1000 880] >> "
    "/CIDSystemInfo << /Registry (Adobe) /Ordering (GB1) /Supplement 2 >> >>]",
}
FONTS["SongDown"] = FONTS["Song"].replace("UCS2-H", "UCS2-V")


def text(words, x, y, size=12, font="Helvetica", before=""):
    """Operators that draw some words, with their baseline's start at x, y."""
    data = words.encode("cp1252" if font == "Helvetica" else "utf-16-be").hex()
    return f"q BT {before} /{font} {size} Tf {x} {y} Td <{data}> Tj ET Q\n"


def write_page(path, content, picture=None, page="", catalog="", size=(400, 300), form=""):
    """One page. `/Picture Do` draws the picture, and `/Form Do` the operators in `form`."""

    def stream(entries, data):
        data = zlib.compress(data)
        head = f"<< {entries} /Filter /FlateDecode /Length {len(data)} >>\nstream\n"
        return head.encode() + data + b"\nendstream"

    fonts = "".join(f"/{name} << /Type /Font {entries} >>" for name, entries in FONTS.items())
    resources = f"/Resources << /Font << {fonts} >> /XObject << /Form 5 0 R /Picture 6 0 R >> >>"
    box, contents = "[0 0 {} {}]".format(*size), f"/Contents 4 0 R {page}"
    objects = [
        f"<< /Type /Catalog /Pages 2 0 R {catalog} >>".encode(),
        b"<< /Type /Pages /Kids [3 0 R] /Count 1 >>",
        f"<< /Type /Page /Parent 2 0 R /MediaBox {box} {resources} {contents} >>".encode(),
        stream("", content.encode()),
        stream(f"/Subtype /Form /BBox {box} {resources}", form.encode()),
    ]
    if picture:
        kind = "/Subtype /Image /Width {} /Height {} /ColorSpace /DeviceRGB /BitsPerComponent 8"
        objects.append(stream(kind.format(*picture.size), picture.tobytes()))
    data, table = b"%PDF-1.7\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, body in enumerate(objects, 1):
        table += f"{len(data):010} 00000 n \n"
        data += b"%d 0 obj\n%s\nendobj\n" % (number, body)
    trailer = f"trailer << /Size {len(objects) + 1} /Root 1 0 R >>\nstartxref\n{len(data)}\n%%EOF\n"
    path.write_bytes(data + (table + trailer).encode())
    return path


def write_embedded(path, rows, font_type=42, angle=0):
    """Rows of text in an embedded subset of DejaVu Sans: TrueType for 42, and drawings for 3."""
    figure = Figure((6, 4))
    for number, row in enumerate(rows):
        figure.text(0.1, 0.3 - 0.15 * number, row, size=14, rotation=angle)
    with matplotlib.rc_context({"pdf.fonttype": font_type, "pdf.compression": 0}):
        figure.savefig(path)
    return path
