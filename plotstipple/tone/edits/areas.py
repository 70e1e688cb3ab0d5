"""Areas as shapely geometry: from a region's shape, and to pixels."""

import math

import numpy as np
import shapely
from PIL import Image, ImageDraw

from plotstipple.model.edits import Region
from plotstipple.svgparse.fills import Geometry, fill_rings, polygons_of
from plotstipple.tone.image_planes import Window
from plotstipple.util.arrays import Floats32
from plotstipple.util.errors import InputError

_BRUSH_RADIUS = 0.05
_QUARTER_STEPS = 128
_MAX_FINE_PIXELS = 16_000_000


def shape_area(region: Region, size: tuple[float, float]) -> Geometry:
    """Return a circle, ellipse, rectangle, polygon or brush stroke on a picture of this size."""
    points = np.reshape(region.points, (-1, 2)) * size
    if region.shape == "circle":
        centre = points[0] if len(points) else np.divide(size, 2)
        area = shapely.Point(centre).buffer((region.radius or 0.5) * min(size), _QUARTER_STEPS)
    elif region.shape == "brush":
        radius = (region.radius or _BRUSH_RADIUS) * min(size)
        stroke = shapely.LineString([points[0], *points])
        area = stroke.simplify(radius / 50, preserve_topology=False).buffer(radius)
    elif region.shape == "polygon":
        area = fill_rings([np.array([*points, points[0]])])
    else:
        first, second = points if len(points) else np.array([(0, 0), size])
        turn = np.linspace(0, 2 * np.pi, 4 * _QUARTER_STEPS, endpoint=False)
        around = np.column_stack([np.cos(turn), np.sin(turn)])
        ellipse = shapely.Polygon((first + second + around * (second - first)) / 2)
        area = ellipse if region.shape == "ellipse" else shapely.box(*first, *second)
    if not area.area > 0:
        raise InputError(f"The {region.shape} is empty. Give it points that enclose something.")
    return area


def rasterise(area: Geometry, size: tuple[float, float], shape: tuple[int, ...]) -> Floats32:
    """Return the share of each pixel inside an area, on a picture of this size."""
    inside = np.zeros(shape[:2], np.float32)
    if found := rasterise_window(area, size, shape, margin_px=0):
        inside[found[0]] = found[1]
    return inside


def rasterise_window(
    area: Geometry, size: tuple[float, float], shape: tuple[int, ...], *, margin_px: int
) -> tuple[Window, Floats32] | None:
    """Like `rasterise`, but only around the area. None if it misses the picture."""
    rows, columns = shape[:2]
    area = area & shapely.box(0, 0, *size)
    area = shapely.transform(area, lambda xy: xy / size * (columns, rows))
    if not area.area > 0:
        return None
    left, top = (max(0, math.floor(edge) - margin_px) for edge in area.bounds[:2])
    right = min(columns, math.ceil(area.bounds[2]) + margin_px)
    bottom = min(rows, math.ceil(area.bounds[3]) + margin_px)
    width, height = right - left, bottom - top
    fineness = int(np.clip(math.sqrt(_MAX_FINE_PIXELS / (width * height)), 1, 4))
    image = Image.new("L", (width * fineness, height * fineness))
    draw = ImageDraw.Draw(image)
    # An island in a hole must be painted after the hole.
    for polygon in sorted(polygons_of(area), key=lambda part: -part.envelope.area):
        for index, ring in enumerate(shapely.get_rings(polygon)):
            corners = (shapely.get_coordinates(ring) - (left, top)) * fineness
            draw.polygon(corners.ravel().tolist(), fill=0 if index else 255)
    inside = np.asarray(image.reduce(fineness), np.float32) / np.float32(255)
    return (slice(top, bottom), slice(left, right)), inside
