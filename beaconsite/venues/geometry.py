"""Checks on the shapes that admins draw."""

from typing import Any

import shapely
from django.core.exceptions import ValidationError

from beaconsite import limits

# A beacon on an outer wall, or a shape traced along one, may be measured a little outside the plan.
EDGE_TOLERANCE_M = 0.5


def validate_polyline(points: Any, fewest: int = 2) -> None:
    if not isinstance(points, list) or not all(_is_point(point) for point in points):
        raise ValidationError("Give a list of [x, y] points in metres.")
    if not fewest <= len(points) <= limits.POINTS_PER_SHAPE:
        raise ValidationError(f"Give {fewest} to {limits.POINTS_PER_SHAPE} points, not {len(points)}.")


def validate_polygon(points: Any) -> None:
    validate_polyline(points, fewest=3)
    polygon = shapely.Polygon(points)
    if polygon.convex_hull.area == 0:
        raise ValidationError("The polygon has no area.")
    if not polygon.is_valid:
        # The reason reads like "Self-intersection[5.56 3.23]".
        place = shapely.is_valid_reason(polygon).partition("[")[2].removesuffix("]").split()
        raise ValidationError(f"The polygon crosses itself at ({', '.join(f'{float(value):.2f}' for value in place)}).")


def validate_obstacles(shapes: Any) -> None:
    _validate_each(shapes, validate_polygon, "Obstacle")


def validate_walls(shapes: Any) -> None:
    _validate_each(shapes, validate_polyline, "Wall")


def _validate_each(shapes: Any, validate: Any, noun: str) -> None:
    if not isinstance(shapes, list) or len(shapes) > limits.SHAPES_PER_FLOOR:
        raise ValidationError(f"Give a list of at most {limits.SHAPES_PER_FLOOR} shapes.")
    for number, shape in enumerate(shapes, 1):
        try:
            validate(shape)
        except ValidationError as error:
            raise ValidationError(f"{noun} {number}: {error.message}") from None


def _is_point(point: Any) -> bool:
    return (
        isinstance(point, list)
        and len(point) == 2
        and all(type(value) in (int, float) and abs(value) <= 2 * limits.FLOOR_SIDE_M for value in point)
    )
