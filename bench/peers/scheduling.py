"""What Spark spends on a task that does nothing. The RDD is the JVM's own, so no Python worker is timed."""

from __future__ import annotations

import argparse

from measure import measure, package_version, report, spark_session


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tasks", type=int, default=10_000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=4, help="the first run is the cold one")
    options = parser.parse_args()

    with spark_session(options.threads) as spark:
        context = spark.sparkContext
        assert context._jvm is not None
        nothing = context._jvm.java.util.ArrayList()
        count, timing = measure(lambda: context._jsc.parallelize(nothing, options.tasks).count(), options.runs)
    report("scheduling", "spark", package_version("pyspark"), timing, count)


if __name__ == "__main__":
    main()
