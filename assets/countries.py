#!/usr/bin/env python3
"""Remakes countries.txt, the grid by which a position names its country.

Usage: countries.py FILE, where FILE is countries-10m.json of the npm package world-atlas 2.0.2,
which holds Natural Earth's borders. Needs Debian's iso-codes and `pip install pillow`.
"""

import json
import sys
from collections import defaultdict
from itertools import accumulate, groupby
from pathlib import Path
from typing import Any

from PIL import Image, ImageDraw

CELLS_A_DEGREE = 4
WIDTH, HEIGHT = 360 * CELLS_A_DEGREE, 180 * CELLS_A_DEGREE
FINE = 8
HEADER = """\
# Made by countries.py from Natural Earth, which is in the public domain.
# A line for each quarter degree from the north, with runs of quarter degrees from 180° W: a count,
# then the one country that has land there. A dash is the sea, a border, or land with no code.
"""

Point = tuple[float, float]


def ring(topology: Any, indices: list[int]) -> list[Point]:
    """In pixels. One that crosses the date line runs on beyond the edge."""
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    points: list[Point] = []
    for index in indices:
        steps = topology["arcs"][index if index >= 0 else ~index]
        arc = list(accumulate(steps, lambda a, b: (a[0] + b[0], a[1] + b[1])))
        for x, y in arc if index >= 0 else reversed(arc):
            east = x * scale[0] + shift[0] + 180
            east += 360 * round((points[-1][0] - east) / 360) if points else 0
            points.append((east, 90 - y * scale[1] - shift[1]))
    return [(x * CELLS_A_DEGREE * FINE, y * CELLS_A_DEGREE * FINE) for x, y in points]


def cells(rings: list[list[Point]]) -> set[tuple[int, int]]:
    """The cells that a polygon with holes touches."""
    left, top = (int(min(point[axis] for point in rings[0]) // FINE) for axis in (0, 1))
    right, bottom = (int(max(point[axis] for point in rings[0]) // FINE) + 1 for axis in (0, 1))
    image = Image.new("L", ((right - left) * FINE, (bottom - top) * FINE))
    for number, points in enumerate(rings):
        moved = [(x - left * FINE, y - top * FINE) for x, y in points]
        ImageDraw.Draw(image).polygon(moved, fill=0 if number else 255, outline=255)
    covered, width = enumerate(image.reduce(FINE).tobytes()), right - left
    return {((left + at % width) % WIDTH, top + at // width) for at, share in covered if share}


def main(source: str) -> None:
    topology = json.loads(Path(source).read_text("utf-8"))
    iso = json.loads(Path("/usr/share/iso-codes/json/iso_3166-1.json").read_text("utf-8"))
    codes = {country["numeric"]: country["alpha_2"] for country in iso["3166-1"]}
    grid: dict[tuple[int, int], set[str]] = defaultdict(set)
    for country in topology["objects"]["countries"]["geometries"]:
        code = codes.get(country.get("id"), "-")
        polygons = country["arcs"] if country["type"] == "MultiPolygon" else [country["arcs"]]
        for polygon in polygons if code != "AQ" else []:
            for cell in cells([ring(topology, indices) for indices in polygon]):
                grid[cell].add(code)
    lines = []
    for y in range(HEIGHT):
        row = (min(grid[x, y]) if len(grid[x, y]) == 1 else "-" for x in range(WIDTH))
        lines.append(" ".join(f"{len(list(run))}{code}" for code, run in groupby(row)) + "\n")
    Path(__file__).with_name("countries.txt").write_text(HEADER + "".join(lines), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
