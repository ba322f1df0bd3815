"""Copies a join data set with the rows of each file of points in random order."""

from __future__ import annotations

import shutil
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

source, target = map(Path, sys.argv[1:])
(target / "points").mkdir(parents=True)
shutil.copy(source / "boxes.parquet", target)
for seed, path in enumerate(sorted((source / "points").glob("*.parquet"))):
    table = pq.read_table(path)
    pq.write_table(table.take(np.random.default_rng(seed).permutation(len(table))), target / "points" / path.name)
