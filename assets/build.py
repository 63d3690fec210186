#!/usr/bin/env python3
"""Remakes the derived assets: the glyph font, the text fonts and the icon's sizes.

Usage: build.py FOLDER, where FOLDER holds the .otf files of Debian's fonts-inter.
Needs `pip install fonttools skia-pathops resvg-py pillow`.
"""

import io
import sys
from pathlib import Path

import pathops
import resvg_py
from fontTools import subset
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.cu2quPen import Cu2QuPen
from fontTools.pens.transformPen import TransformPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.svgLib.path import parse_path
from PIL import Image

HERE = Path(__file__).parent
UNIT = 50
EM = 24 * UNIT
FIRST_CODE = 0xE000
# Latin, Greek, Cyrillic, punctuation, currencies and the Mac's Command sign.
SCRIPTS = "20-24F,2BC,300-52F,1E00-1EFF,2000-206F,20A0-20BF,2212,2318,FFFD"


def outline(part: str) -> pathops.Path:
    filled = part[0] in "Fo"
    if part[0] in "Oo":
        x, y, r = map(float, part[1:].split(","))
        part = f"M{x - r} {y}a{r} {r} 0 0 1 {2 * r} 0a{r} {r} 0 0 1 {-2 * r} 0Z"
    path = pathops.Path()
    parse_path(part.removeprefix("F "), TransformPen(path.getPen(), (UNIT, 0, 0, -UNIT, 0, EM)))
    if not filled:
        path.stroke(2 * UNIT, pathops.LineCap.ROUND_CAP, pathops.LineJoin.ROUND_JOIN, 4)
        path.convertConicsToQuads()
    return path


def glyph_font() -> None:
    glyphs = {".notdef": TTGlyphPen(None).glyph()}
    for line in (HERE / "glyphs.txt").read_text().splitlines():
        if line.startswith("#"):
            continue
        name, parts = line.split(" ", 1)
        whole = pathops.Path()
        for part in parts.split("|"):
            whole = pathops.op(whole, outline(part.strip()), pathops.PathOp.UNION)
        pen = TTGlyphPen(None)
        whole.draw(Cu2QuPen(pen, 1))
        glyphs[name] = pen.glyph()
    font = FontBuilder(EM)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap(dict(enumerate(list(glyphs)[1:], FIRST_CODE)))
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics({name: (EM, getattr(g, "xMin", 0)) for name, g in glyphs.items()})
    font.setupHorizontalHeader(ascent=EM, descent=0)
    font.setupNameTable(
        {"familyName": "Mayday Glyphs", "styleName": "Regular", "psName": "MaydayGlyphs"}
    )
    font.setupOS2(sTypoAscender=EM, sTypoDescender=0, usWinAscent=EM, usWinDescent=0)
    font.setupPost()
    font.save(HERE / "fonts/glyphs.ttf")


def text_fonts(folder: Path) -> None:
    for name in ("Inter-Regular.otf", "Inter-SemiBold.otf"):
        options = [f"--unicodes={SCRIPTS}", "--name-IDs=*", "--layout-features=kern,mark,mkmk,ccmp"]
        subset.main([str(folder / name), f"--output-file={HERE / 'fonts' / name}", *options])


def icons() -> None:
    for size in (16, 24, 32, 48, 64, 128, 256, 512):
        png = resvg_py.svg_to_bytes(svg_path=str(HERE / "icon/mayday.svg"), width=size, height=size)
        image = Image.open(io.BytesIO(bytes(png))).convert("RGBA")
        image.save(HERE / f"icon/mayday-{size}.png", optimize=True)
        if size == 64:
            # Raw, so that the program needs no image decoder.
            (HERE / "icon/mayday-64.rgba").write_bytes(image.tobytes())
        if size == 256:
            image.save(HERE / "icon/mayday.ico")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    glyph_font()
    text_fonts(Path(sys.argv[1]))
    icons()
