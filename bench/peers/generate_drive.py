"""A seeded drive with tracks: 30 million points with their own times, and 80 moving boxes in each of 1,000 sweeps."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from generate import BEAMS, FIRST_TIMESTAMP, FRAME_PERIOD_NS, SEED, Boxes, Floats, random_boxes, sweep

TRACKS, SCENE_SWEEPS, SCENES = 80, 50, 20
PERIOD_S = FRAME_PERIOD_NS / 1e9


def share_of_sweep(xyz: Floats) -> Floats:
    return (np.arctan2(xyz[:, 1], xyz[:, 0]) + np.pi) / (2 * np.pi)


def moved(boxes: Boxes, velocity: Floats, turn_rate: Floats, seconds: Floats) -> Boxes:
    cos, sin = np.cos(turn_rate * seconds / 2), np.sin(turn_rate * seconds / 2)
    w, x, y, z = boxes.quaternion.T
    quaternion = np.column_stack([cos * w - sin * z, cos * x - sin * y, cos * y + sin * x, cos * z + sin * w])
    return replace(boxes, centre=boxes.centre + velocity * seconds[:, None], quaternion=quaternion)


def scene(rng: np.random.Generator) -> tuple[list[pa.Table], list[pa.Table]]:
    """The sweeps and the boxes of some tracks. Each passes the sensor at up to 15 m/s, and turns."""
    middle = random_boxes(rng, TRACKS)
    across = np.cross(middle.centre, [0, 0, 1])
    velocity = across / np.linalg.norm(across, axis=1)[:, None] * rng.uniform(-15, 15, (TRACKS, 1))
    turn_rate = rng.normal(0, 0.2, TRACKS)
    sweeps, samples = [], []
    for frame in range(SCENE_SWEEPS):
        seconds = np.full(TRACKS, (frame - SCENE_SWEEPS / 2) * PERIOD_S)
        boxes = moved(middle, velocity, turn_rate, seconds)
        # The beam meets each object where it is by then.
        seen = moved(middle, velocity, turn_rate, seconds + PERIOD_S * share_of_sweep(boxes.centre))
        xyz, _ = sweep(rng, seen, round(30_000 / 0.96 / BEAMS))
        offsets = np.minimum(share_of_sweep(xyz) * FRAME_PERIOD_NS, FRAME_PERIOD_NS - 1).astype(np.int32)
        sweeps.append(pa.table({"offset_ns": offsets, **dict(zip("xyz", xyz.T.astype(np.float32)))}))
        names = ("cx", "cy", "cz", "length", "width", "height", "qw", "qx", "qy", "qz")
        samples.append(pa.table(dict(zip(names, np.hstack([boxes.centre, boxes.size, boxes.quaternion]).T))))
    return sweeps, samples


def stamped(table: pa.Table, frame: int) -> pa.Table:
    return table.add_column(0, "timestamp", [np.full(len(table), FIRST_TIMESTAMP + frame * FRAME_PERIOD_NS)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True)
    out = parser.parse_args().out
    (out / "points").mkdir(parents=True)
    # Casting rays is slow, so four scenes take turns, each time with new tracks.
    scenes = [scene(np.random.default_rng([SEED, 1 << 21, number])) for number in range(4)]
    boxes = []
    for number in range(SCENES):
        sweeps, samples = scenes[number % len(scenes)]
        first, ids = number * SCENE_SWEEPS, number * TRACKS + np.arange(TRACKS)
        points = pa.concat_tables(stamped(table, first + i) for i, table in enumerate(sweeps))
        pq.write_table(points.combine_chunks(), out / "points" / f"part-{number:05d}.parquet")
        boxes += [stamped(table.add_column(0, "id", [ids]), first + i) for i, table in enumerate(samples)]
    pq.write_table(pa.concat_tables(boxes).combine_chunks(), out / "boxes.parquet")


if __name__ == "__main__":
    main()
