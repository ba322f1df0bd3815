"""Counts the points in polygons with Shapely, on one thread: polygons.py POINTS POLYGONS RUNS."""

import json
import statistics
import sys
import time

import numpy as np
import pyarrow.parquet as pq
import shapely


def count(points: str, polygons: str) -> int:
    """Each polygon tests the points of its strip of x."""
    table = pq.read_table(points, columns=["x", "y"])
    x, y = table["x"].to_numpy(), table["y"].to_numpy()
    with open(polygons, encoding="utf-8") as lines:
        shapes = shapely.from_wkt(lines.readlines())
    shapely.prepare(shapes)
    if len(shapes) == 1:
        return int(shapely.contains_xy(shapes[0], x, y).sum())
    order = np.argsort(x)
    x, y = x[order], y[order]
    total = 0
    for shape, (x0, y0, x1, y1) in zip(shapes, shapely.bounds(shapes), strict=True):
        strip = slice(*np.searchsorted(x, [x0, x1]))
        near = (y[strip] > y0) & (y[strip] < y1)
        total += int(shapely.contains_xy(shape, x[strip][near], y[strip][near]).sum())
    return total


def main() -> None:
    points, polygons, runs = sys.argv[1:]
    times = []
    for _ in range(int(runs)):
        start = time.perf_counter()
        checksum = count(points, polygons)
        times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": statistics.median(times[1:] or times), "checksum": checksum}))


if __name__ == "__main__":
    main()
