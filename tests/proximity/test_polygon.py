import numpy as np
import pytest
import shapely

from proximity.polygon import Polygon

NOTCHED = [(0, 0), (6, 0), (6, 4), (3, 1), (0, 4)]


@pytest.mark.parametrize(
    "corners", [NOTCHED, NOTCHED[::-1], [*NOTCHED, NOTCHED[0]]], ids=["open", "clockwise", "closed"]
)
def test_agrees_with_shapely(corners):
    polygon, reference = Polygon(corners), shapely.Polygon(corners)
    points = np.vstack([np.random.default_rng(0).uniform(-2, 8, (300, 2)), np.indices((8, 6)).reshape(2, -1).T - 1])
    distances = [polygon.distance(x, y) for x, y in points.tolist()]
    assert distances == pytest.approx(shapely.distance(reference, shapely.points(points)))
    assert (polygon.area, polygon.bounds) == (reference.area, reference.bounds)


def test_an_edge_counts_as_inside():
    assert [Polygon(NOTCHED).distance(*point) for point in [(3, 0), (6, 2), (0, 2), (6, 4)]] == [0, 0, 0, 0]
