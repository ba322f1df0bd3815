"""`reduceByKey` and `sortBy` on PySpark's RDDs, over pairs that the tasks generate."""

from __future__ import annotations

import argparse
import operator
from collections.abc import Iterable, Iterator

from measure import measure, package_version, report, spark_session

PARTITIONS = 8
MODULUS = 1_000_000_007


def key_of(n: int, keys: int) -> int:
    """Scattered, and exact in the float64 of bench/support/rdd-job.js."""
    return n * 48_271 % 2_147_483_647 * 48_271 % 2_147_483_647 % keys


def summed(pairs: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int]]:
    count = total = 0
    for key, value in pairs:
        count += 1
        total = (total + (key % 1009 + 1) * value) % MODULUS
    yield count, total


def summed_in_order(pairs: Iterable[tuple[int, int]]) -> Iterator[tuple[int, int, int]]:
    """The count, the sum of the keys, and their sum weighted by position: only sorted keys give the last."""
    count = plain = weighted = 0
    for key, _ in pairs:
        plain = (plain + key) % MODULUS
        weighted = (weighted + plain) % MODULUS
        count += 1
    yield count, plain, weighted


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--job", required=True, choices=["reduceByKey", "sortBy"])
    parser.add_argument("--pairs", type=int, default=10_000_000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=2, help="the first run is the cold one")
    options = parser.parse_args()
    keys = options.pairs // 10 if options.job == "reduceByKey" else 2**31

    with spark_session(options.threads) as spark:

        def job() -> list[int]:
            numbers = spark.sparkContext.range(options.pairs, numSlices=PARTITIONS)
            pairs = numbers.map(lambda n: (key_of(n, keys), n % 1000))
            if options.job == "reduceByKey":
                sums = pairs.reduceByKey(operator.add).mapPartitions(summed).collect()
                return [sum(count for count, _ in sums), sum(total for _, total in sums) % MODULUS]
            rows = before = checksum = 0
            # PySpark's annotations do not admit int as a sort key.
            ordered = pairs.sortBy(lambda pair: pair[0])  # type: ignore[type-var]
            for count, plain, weighted in ordered.mapPartitions(summed_in_order).collect():
                checksum = (checksum + weighted + before * count) % MODULUS
                rows, before = rows + count, before + plain
            return [rows, checksum]

        result, timing = measure(job, options.runs)
    report(options.job, "spark", package_version("pyspark"), timing, result)


if __name__ == "__main__":
    main()
