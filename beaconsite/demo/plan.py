"""Draws a storey of the demo's store."""

import colorsys
import io
import math
import random

from PIL import Image, ImageDraw, ImageFont

from beaconsite.demo import store
from beaconsite.demo.store import Box, Fixture, Storey
from localization.layout import Point

# Pillow does not smooth its edges, so the plan is drawn large and then reduced.
_PIXELS_PER_M = 100
_REDUCTION = 2

Color = tuple[int, int, int]
_PAPER, _WALL, _LINE, _ROOM = (253, 253, 252), (58, 66, 84), (168, 175, 188), (236, 238, 242)
_WALL_M = 0.24


def draw_plan(storey: Storey) -> bytes:
    """A PNG that covers the whole floor."""
    pen = _Pen()
    for department in storey.departments:
        pen.box(department.box, _tint(department.hue, 0.96), radius=0.45)
        for fixture in department.fixtures:
            _FURNISH[fixture.kind](pen, fixture, department.hue)
        pen.sign(department.name, department.sign, _tint(department.hue, 0.36, 0.35))
    _stairs(pen)
    _back_room(pen, storey.back_room)
    _outer_walls(pen, entrance=storey is store.GROUND)
    file = io.BytesIO()
    pen.image.reduce(_REDUCTION).save(file, "PNG", compress_level=3)
    return file.getvalue()


def _tint(hue: float, lightness: float, saturation: float = 0.5) -> Color:
    red, green, blue = (round(255 * part) for part in colorsys.hls_to_rgb(hue % 360 / 360, lightness, saturation))
    return red, green, blue


def _inset(box: Box, margin: float) -> Box:
    return Box(box.left + margin, box.bottom + margin, box.right - margin, box.top - margin)


def _cells(box: Box, width: float, depth: float) -> list[Box]:
    """The box cut into cells of about this size."""
    columns, rows = max(round((box.right - box.left) / width), 1), max(round((box.top - box.bottom) / depth), 1)
    width, depth = (box.right - box.left) / columns, (box.top - box.bottom) / rows
    corners = ((box.left + i * width, box.bottom + j * depth) for i in range(columns) for j in range(rows))
    return [Box(x, y, x + width, y + depth) for x, y in corners]


class _Pen:
    """Draws in metres, with y running up."""

    def __init__(self) -> None:
        self.image = Image.new("RGB", (store.WIDTH_M * _PIXELS_PER_M, store.DEPTH_M * _PIXELS_PER_M), _PAPER)
        self.random = random.Random(1)
        self._draw = ImageDraw.Draw(self.image)
        self._font = ImageFont.load_default(0.46 * _PIXELS_PER_M)

    def box(self, box: Box, fill: Color, outline: Color | None = None, radius: float = 0) -> None:
        corners = (self._pixel((box.left, box.top)), self._pixel((box.right, box.bottom)))
        self._draw.rounded_rectangle(corners, round(radius * _PIXELS_PER_M), fill, outline, width=4)

    def disc(self, centre: Point, radius: float, fill: Color, outline: Color | None = None) -> None:
        self._draw.circle(self._pixel(centre), radius * _PIXELS_PER_M, fill, outline, width=4)

    def line(self, points: list[Point], color: Color, width: float = 0.04) -> None:
        self._draw.line([self._pixel(point) for point in points], color, round(width * _PIXELS_PER_M), "curve")

    def door(self, hinge: Point, width: float) -> None:
        """A gap in a wall that runs across, with the leaf and its swing. A negative width hinges on the right."""
        (x, y), reach = hinge, abs(width)
        self.line([hinge, (x + width, y)], _PAPER, 2 * _WALL_M + 0.04)
        angles = (step * math.pi / 24 for step in range(13))
        self.line([(x + width * math.cos(angle), y + reach * math.sin(angle)) for angle in angles], _LINE, 0.03)
        self.line([hinge, (x, y + reach)], _WALL, 0.07)

    def sign(self, text: str, centre: Point, color: Color) -> None:
        """Spaced capitals."""
        advances = [self._font.getlength(letter) + 0.09 * _PIXELS_PER_M for letter in text.upper()]
        x, y = self._pixel(centre)
        x -= round(sum(advances) / 2)
        for letter, advance in zip(text.upper(), advances, strict=True):
            self._draw.text((x, y), letter, color, self._font, anchor="lm", stroke_width=1)
            x += round(advance)

    def _pixel(self, point: Point) -> tuple[int, int]:
        return round(point[0] * _PIXELS_PER_M), round((store.DEPTH_M - point[1]) * _PIXELS_PER_M)


def _body(pen: _Pen, box: Box, hue: int) -> None:
    pen.box(box, _PAPER, _tint(hue, 0.7, 0.22), radius=0.12)


def _shelf(pen: _Pen, fixture: Fixture, hue: int) -> None:
    _body(pen, fixture.box, hue)
    upright = fixture.box.top - fixture.box.bottom > fixture.box.right - fixture.box.left
    for cell in _cells(_inset(fixture.box, 0.08), *((0.55, 0.9) if upright else (0.9, 0.55))):
        goods = _tint(hue + pen.random.uniform(-18, 18), pen.random.uniform(0.8, 0.89), 0.42)
        pen.box(_inset(cell, 0.04), goods, radius=0.05)


def _crates(pen: _Pen, fixture: Fixture, hue: int) -> None:
    _body(pen, fixture.box, hue)
    for crate in _cells(_inset(fixture.box, 0.08), 0.68, 0.68):
        own = hue + pen.random.uniform(-0.6, 0.15) * min(hue, 130)
        pen.box(_inset(crate, 0.04), _tint(own, 0.91), radius=0.06)
        for piece in _cells(_inset(crate, 0.09), 0.24, 0.26):
            pen.disc(piece.centre, 0.09, _tint(own, 0.74))


def _cooler(pen: _Pen, fixture: Fixture, hue: int) -> None:
    _body(pen, fixture.box, hue)
    for lid in _cells(_inset(fixture.box, 0.08), 1, 1):
        pen.box(_inset(lid, 0.04), _tint(hue, 0.86), radius=0.05)
        x, y = lid.centre
        pen.line([(x - 0.18, y - 0.16), (x + 0.14, y + 0.16)], _PAPER)


def _till(pen: _Pen, fixture: Fixture, hue: int) -> None:
    box = fixture.box
    _body(pen, box, hue)
    pen.box(_inset(Box(box.left, box.bottom + 0.9, box.right, box.top), 0.16), _tint(hue, 0.85, 0.25), radius=0.08)
    pen.box(_inset(Box(box.left, box.bottom, box.right, box.bottom + 0.95), 0.26), _tint(hue, 0.66, 0.25), radius=0.06)


def _table(pen: _Pen, fixture: Fixture, hue: int) -> None:
    (x, y), radius = fixture.box.centre, (fixture.box.right - fixture.box.left) / 2
    for angle in (math.pi / 4 + quarter * math.pi / 2 for quarter in range(4)):
        pen.disc((x + 0.8 * radius * math.cos(angle), y + 0.8 * radius * math.sin(angle)), 0.26, _tint(hue, 0.83, 0.4))
    pen.disc((x, y), 0.6 * radius, _PAPER, _tint(hue, 0.7, 0.22))


def _plant(pen: _Pen, fixture: Fixture, hue: int) -> None:
    x, y = fixture.box.centre
    for angle in (step * math.pi / 3 for step in range(6)):
        pen.disc((x + 0.34 * math.cos(angle), y + 0.34 * math.sin(angle)), 0.24, _tint(125, 0.8, 0.3))
    pen.disc((x, y), 0.24, _tint(hue + pen.random.uniform(0, 60), 0.78))


_FURNISH = {"shelf": _shelf, "crates": _crates, "cooler": _cooler, "till": _till, "table": _table, "plant": _plant}


def _stairs(pen: _Pen) -> None:
    box = store.STAIRCASE
    middle = box.centre[1]
    pen.box(box, _ROOM, _LINE)
    for step in _cells(Box(box.left + 1.6, box.bottom, box.right, box.top), 0.34, 10):
        pen.line([(step.left, step.bottom), (step.left, step.top)], _LINE, 0.03)
    pen.line([(box.left + 1.6, middle), (box.right, middle)], _WALL, 0.12)
    pen.line([(box.left, box.bottom), (box.right, box.bottom)], _WALL, _WALL_M)


def _back_room(pen: _Pen, name: str) -> None:
    box = store.BACK_ROOM
    pen.box(box, _ROOM)
    for pallet in _cells(Box(box.left + 0.5, box.top - 1.8, box.right - 0.6, box.top - 0.5), 1.45, 1.3):
        pen.box(_inset(pallet, 0.1), _PAPER, _LINE, radius=0.06)
    pen.sign(name, (box.centre[0], box.centre[1] - 0.2), (104, 113, 130))
    pen.line([(x, y) for x, y in store.BACK_ROOM_WALL], _WALL, _WALL_M)
    pen.door((store.STAFF_DOOR[0] - 0.6, box.bottom), 1.2)


def _outer_walls(pen: _Pen, entrance: bool) -> None:
    width, depth = store.WIDTH_M, store.DEPTH_M
    pen.line([(0, 0), (width, 0), (width, depth), (0, depth), (0, 0), (1, 0)], _WALL, 2 * _WALL_M)
    for left in (12.5, 18, 23.5, 30) if entrance else (1.5, 7, 12.5, 18, 23.5, 30):
        pen.box(Box(left, 0, left + 4, _WALL_M), _tint(200, 0.88), _LINE)
    if entrance:
        pen.door((4, 0), 1.6)
        pen.door((7.2, 0), -1.6)
        pen.sign("Entrance", (5.6, 2.6), (104, 113, 130))
