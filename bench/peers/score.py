"""nuScenes' mAP and NDS in NumPy, matched frame by frame, and the seeded boxes that it is timed on.

For each frame and class it takes a matrix of distances. For each threshold it then goes through the detections by
falling score, but only through those that have a true box in reach. The devkit loops over every detection and
every true box in Python instead.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from measure import arguments, measure, report

RANGES = {"car": 50, "truck": 50, "bus": 50, "trailer": 50, "construction_vehicle": 50}
RANGES |= {"pedestrian": 40, "motorcycle": 40, "bicycle": 40, "traffic_cone": 30, "barrier": 30}
CLASSES = list(RANGES)
SHARES = [0.42, 0.08, 0.02, 0.02, 0.02, 0.19, 0.02, 0.02, 0.08, 0.13]
ATTRIBUTES = ["", "moving", "parked"]
THRESHOLDS = [0.5, 1.0, 2.0, 4.0]
RECALLS = np.linspace(0, 1, 101)
SKIPPED_ERRORS = {"traffic_cone": [2, 3, 4], "barrier": [3, 4]}
SIZES = ["length", "width", "height"]
DETECTIONS_A_FRAME, TRUTHS_A_FRAME = 500, 100 / 3

type Boxes = dict[str, np.ndarray]


def generate(folder: Path, frames: int) -> None:
    """Most true boxes are detected well once and badly twice. Clutter with low scores fills each frame up."""
    random = np.random.default_rng(7)

    def scatter(frame: np.ndarray) -> Boxes:
        n = len(frame)
        distance, bearing = 55 * random.random(n), random.uniform(-np.pi, np.pi, n)
        boxes = {"frame": frame, "class": random.choice(len(CLASSES), n, p=SHARES)}
        boxes |= {"cx": distance * np.cos(bearing), "cy": distance * np.sin(bearing), "cz": random.normal(0, 0.5, n)}
        boxes |= {name: random.uniform(0.5, 5, n) for name in SIZES}
        boxes |= {name: random.uniform(-3, 3, n) for name in ["yaw", "vx", "vy"]}
        return boxes | {"attribute": random.integers(0, len(ATTRIBUTES), n)}

    def detect(truth: Boxes, noise: float, least: float, most: float) -> Boxes:
        seen = random.random(len(truth["frame"])) < 0.85
        boxes = {name: values[seen] for name, values in truth.items()}
        n = len(boxes["frame"])
        boxes |= {name: boxes[name] + random.normal(0, noise, n) for name in ["cx", "cy", "yaw", "vx", "vy"]}
        boxes |= {name: boxes[name] * random.uniform(0.8, 1.2, n) for name in SIZES}
        boxes["attribute"] = np.where(random.random(n) < 0.2, 1, boxes["attribute"])
        return boxes | {"score": random.uniform(least, most, n)}

    def write(boxes: Boxes, name: str) -> None:
        order = np.argsort(boxes["frame"], kind="stable")
        names = {"frame": [f"{i:032x}" for i in range(frames)], "class": CLASSES, "attribute": ATTRIBUTES}
        columns = {
            key: pa.array(names[key]).take(values[order]) if key in names else values[order].astype(np.float32)
            for key, values in boxes.items()
        }
        pq.write_table(pa.table(columns), folder / name, row_group_size=1 << 17, use_dictionary=list(names))

    truth = scatter(np.arange(round(frames * TRUTHS_A_FRAME)) % frames)
    parts = [detect(truth, 0.4, 0.2, 1), detect(truth, 1.5, 0, 0.4), detect(truth, 1.5, 0, 0.4)]
    taken = sum(np.bincount(part["frame"], minlength=frames) for part in parts)
    clutter = scatter(np.repeat(np.arange(frames), DETECTIONS_A_FRAME - taken))
    parts.append(clutter | {"score": np.minimum(random.exponential(0.08, len(clutter["frame"])), 1)})
    detections = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    # Four decimals, so that many scores tie.
    detections["score"] = detections["score"].round(4)
    folder.mkdir(parents=True, exist_ok=True)
    write(truth, "truth.parquet")
    write(detections, "detections.parquet")


def read(path: Path, names: dict[str, dict[str, int]]) -> Boxes:
    """The boxes in range, by frame and class, with strings as numbers and `row` as their place in the file."""
    table = pq.read_table(path, read_dictionary=list(names)).unify_dictionaries()
    boxes = {name: table[name].to_numpy().astype(np.float64) for name in table.column_names if name not in names}
    for name, numbers in names.items():
        column = table[name].combine_chunks()
        codes = np.array([numbers.setdefault(text, len(numbers)) for text in column.dictionary.to_pylist()])
        boxes[name] = codes[column.indices.to_numpy()]
    boxes["cell"] = boxes["frame"] * len(CLASSES) + boxes["class"]
    near = np.flatnonzero(np.hypot(boxes["cx"], boxes["cy"]) < np.array(list(RANGES.values()))[boxes["class"]])
    rows = near[np.argsort(boxes["cell"][near], kind="stable")]
    return {name: values[rows] for name, values in boxes.items()} | {"row": rows}


def match(truth: Boxes, found: Boxes, cells: int) -> np.ndarray:
    """For each threshold and detection, its true box or -1."""
    matches = np.full((len(THRESHOLDS), len(found["cell"])), -1)
    true_starts, starts = (np.searchsorted(boxes["cell"], np.arange(cells + 1)).tolist() for boxes in (truth, found))
    for cell in range(cells):
        first, last = true_starts[cell : cell + 2]
        if first == last or starts[cell] == starts[cell + 1]:
            continue
        rows = starts[cell] + np.argsort(found["score"][starts[cell] : starts[cell + 1]], kind="stable")[::-1]
        distances = np.hypot(
            found["cx"][rows, None] - truth["cx"][first:last], found["cy"][rows, None] - truth["cy"][first:last]
        )
        nearest = distances.min(axis=1)
        for level, threshold in enumerate(THRESHOLDS):
            free = distances.copy()
            for i in np.flatnonzero(nearest < threshold):
                box = free[i].argmin()
                if free[i, box] < threshold:
                    matches[level, rows[i]] = first + box
                    free[:, box] = np.inf
    return matches


def errors_of(name: str, truth: Boxes, found: Boxes) -> list[np.ndarray]:
    """The five errors of boxes that are paired by position."""
    shared = np.prod([np.minimum(truth[size], found[size]) for size in SIZES], axis=0)
    union = sum(np.prod([boxes[size] for size in SIZES], axis=0) for boxes in (truth, found)) - shared
    period = np.pi if name == "barrier" else 2 * np.pi
    return [
        np.hypot(truth["cx"] - found["cx"], truth["cy"] - found["cy"]),
        1 - shared / union,
        np.abs((truth["yaw"] - found["yaw"] + period / 2) % period - period / 2),
        np.hypot(truth["vx"] - found["vx"], truth["vy"] - found["vy"]),
        np.where(truth["attribute"] == 0, np.nan, truth["attribute"] != found["attribute"]),
    ]


def score(folder: Path) -> tuple[float, float]:
    names = {"frame": {}, "class": {name: i for i, name in enumerate(CLASSES)}, "attribute": {"": 0}}
    truth, found = read(folder / "truth.parquet", names), read(folder / "detections.parquet", names)
    matches = match(truth, found, len(names["frame"]) * len(CLASSES))
    aps, errors = np.zeros((len(CLASSES), len(THRESHOLDS))), np.ones((len(CLASSES), 5))
    for k, name in enumerate(CLASSES):
        own = np.flatnonzero(found["class"] == k)
        own = own[np.lexsort((found["row"][own], found["score"][own]))[::-1]]
        for level, threshold in enumerate(THRESHOLDS):
            boxes = matches[level, own]
            hits = np.cumsum(boxes >= 0)
            if len(hits) == 0 or hits[-1] == 0:
                continue
            recall = hits / np.count_nonzero(truth["class"] == k)
            precision = np.interp(RECALLS, recall, hits / np.arange(1, len(own) + 1), right=0)
            aps[k, level] = np.maximum(precision[11:] - 0.1, 0).mean() / 0.9
            scores = np.trim_zeros(np.interp(RECALLS, recall, found["score"][own], right=0), "b")[11:]
            if threshold != 2 or len(scores) == 0:
                continue
            paired = {key: values[own[boxes >= 0]] for key, values in found.items()}
            wanted = {key: values[boxes[boxes >= 0]] for key, values in truth.items()}
            for kind, values in enumerate(errors_of(name, wanted, paired)):
                known = np.cumsum(~np.isnan(values))
                means = np.nancumsum(values) / np.maximum(known, 1)
                errors[k, kind] = np.interp(scores, paired["score"][::-1], means[::-1]).mean() if known[-1] else 1
        errors[k, SKIPPED_ERRORS.get(name, [])] = np.nan
    return aps.mean(), (5 * aps.mean() + np.maximum(0, 1 - np.nanmean(errors, axis=0)).sum()) / 10


def main() -> None:
    parser = arguments(__doc__, ["numpy", "generate"], runs=2)
    parser.add_argument("--frames", type=int, default=6000, help="how many to generate")
    args = parser.parse_args()
    if args.engine == "generate":
        generate(args.data, args.frames)
        return
    figures, timing = measure(lambda: score(args.data), args.runs)
    report("score", "numpy", np.__version__, timing, [f"{figure:.9f}" for figure in figures])


if __name__ == "__main__":
    main()
