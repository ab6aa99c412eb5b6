"""Text and tables for the PDF. Everything passes through `text`, so nothing a user wrote is read as markup."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib.colors import HexColor
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import Paragraph, Table

FONT, BOLD = "DejaVuSans", "DejaVuSans-Bold"
CHINESE, JAPANESE, KOREAN = "STSong-Light", "HeiseiMin-W3", "HYSMyeongJo-Medium"  # the reader supplies these
BLUE, GREY, RULE = HexColor("#14507a"), HexColor("#55616c"), HexColor("#d5dbe0")

_body = ParagraphStyle("body", fontName=FONT, fontSize=8.5, leading=11)
STYLES = {
    "body": _body,
    "title": ParagraphStyle("title", _body, fontName=BOLD, fontSize=16, leading=20, textColor=BLUE),
    "heading": ParagraphStyle(
        "heading", _body, fontName=BOLD, fontSize=10.5, textColor=BLUE, spaceBefore=12, spaceAfter=5, keepWithNext=True
    ),
    "value": ParagraphStyle("value", _body, fontName=BOLD, alignment=2),
    "right": ParagraphStyle("right", _body, alignment=2),
    "note": ParagraphStyle("note", _body, fontSize=7, leading=9, textColor=GREY),
    "right_note": ParagraphStyle("right_note", _body, fontSize=7, leading=9, textColor=GREY, alignment=2),
    "warning": ParagraphStyle("warning", _body, fontName=BOLD, textColor=HexColor("#8a4700"), spaceBefore=6),
}


@cache
def load_fonts() -> set[int]:
    """Returns the characters that the main font has. ReportLab's own fonts stop at Western Europe."""
    for name in (BOLD, FONT):
        font = TTFont(name, str(files("matplotlib") / "mpl-data" / "fonts" / "ttf" / f"{name}.ttf"))
        pdfmetrics.registerFont(font)
    for name in (CHINESE, JAPANESE, KOREAN):
        pdfmetrics.registerFont(UnicodeCIDFont(name))
    return set(font.face.charToGlyph)


def text(words: str, style: str = "body") -> Paragraph:
    runs = ((font, escape("".join(run))) for font, run in groupby(words, _other_font))
    markup = "".join(f'<font name="{font}">{run}</font>' if font else run for font, run in runs)
    return Paragraph(markup.replace("\n", "<br/>"), STYLES[style])


def _other_font(character: str) -> str | None:
    code = ord(character)
    if code in load_fonts() or not 0x3000 <= code <= 0xFFEF:
        return None
    return JAPANESE if 0x3040 <= code <= 0x30FF else KOREAN if 0xAC00 <= code <= 0xD7AF else CHINESE


def ruled(rows: list[list[Any]], widths: Sequence[float], *, header: bool = False) -> Table:
    style: list[Any] = [("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE), ("VALIGN", (0, 0), (-1, -1), "MIDDLE")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")]
    return Table(rows, widths, style=style, repeatRows=int(header), hAlign="LEFT")


def side_by_side(rows: list[list[Any]], widths: Sequence[float]) -> Table:
    style: list[Any] = [("VALIGN", (0, 0), (-1, -1), "TOP")]
    style += [(f"{side}PADDING", (0, 0), (-1, -1), 0) for side in ("LEFT", "RIGHT")]
    return Table(rows, widths, style=style, hAlign="LEFT")
