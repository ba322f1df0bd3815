"""The peers' side of peers.test.js: `write FOLDER` makes files, `read PATH...` reads ours. Both print JSON."""

import datetime
import decimal
import json
import random
import struct
import sys
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

ROWS = 1500
UNIT_NS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def canonical(value: Any) -> Any:
    """A value as JSON that keeps every digit: integers as text, floats by their bits, bytes in hex."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, float | decimal.Decimal):
        return "NaN" if str(value) == "nan" else struct.pack(">d", float(value)).hex()
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, datetime.date):
        return str((value - datetime.date(1970, 1, 1)).days)
    if isinstance(value, dict):
        return [canonical(member) for member in value.values()]
    if isinstance(value, list | tuple):
        return [canonical(item) for item in value]
    return str(value)


def columns_of(table: pa.Table) -> dict[str, Any]:
    def values(column: pa.ChunkedArray) -> Any:
        if not hasattr(column.type, "unit"):
            return column.to_pylist()
        counts = column.cast(pa.int32() if column.type.bit_width == 32 else pa.int64()).to_pylist()
        return [None if count is None else count * UNIT_NS[column.type.unit] for count in counts]

    return {name: canonical(values(table[name])) for name in table.column_names}


def sample_table() -> pa.Table:
    rng = random.Random(5)

    def some(make: Callable[[], Any], count: int = ROWS) -> list[Any]:
        return [None if rng.random() < 0.15 else make() for _ in range(count)]

    def signed(bits: int) -> Callable[[], int]:
        return lambda: rng.getrandbits(bits) - 2 ** (bits - 1)

    def text() -> str:
        return rng.choice(["", "é", "car", "a rather long shared prefix "]) + str(rng.randrange(400))

    def money() -> decimal.Decimal:
        return decimal.Decimal(signed(28)()).scaleb(-3)

    def member() -> dict[str, Any]:
        return {"a": some(signed(16), 1)[0], "b": some(lambda: some(text, rng.randrange(3)), rng.randrange(3))}

    nested = pa.struct({"a": pa.int16(), "b": pa.list_(pa.list_(pa.string()))})
    columns = {
        "flag": pa.array(some(lambda: rng.random() < 0.5)),
        "i8": pa.array(some(signed(8)), pa.int8()),
        "u16": pa.array(some(lambda: rng.getrandbits(16)), pa.uint16()),
        "u32": pa.array(some(lambda: rng.getrandbits(32)), pa.uint32()),
        "i64": pa.array(some(signed(64)), pa.int64()),
        "u64": pa.array(some(lambda: rng.getrandbits(64)), pa.uint64()),
        "runs": pa.array([2**60 + row // 400 for row in range(ROWS)]),
        "f32": pa.array(some(rng.random), pa.float32()),
        "f64": pa.array(some(lambda: rng.choice([rng.random(), float("nan"), -0.0]))),
        "text": pa.array(some(text)),
        "bytes": pa.array(some(lambda: rng.randbytes(rng.randrange(20)))),
        "day": pa.array(some(signed(16)), pa.date32()),
        "ms": pa.array(some(signed(42)), pa.timestamp("ms")),
        "us": pa.array(some(signed(53)), pa.timestamp("us", "UTC")),
        "ns": pa.array(some(signed(62)), pa.timestamp("ns")),
        "money": pa.array(some(money), pa.decimal128(9, 3)),
        "wide": pa.array(some(money), pa.decimal128(38, 18)),
        "nested": pa.array(some(lambda: some(member, rng.randrange(4))), pa.list_(nested)),
        "map": pa.array(some(lambda: [(f"k{i}", i) for i in range(rng.randrange(3))]), pa.map_(pa.utf8(), pa.int8())),
        "half": pa.array(some(lambda: signed(11)() * 2.0 ** rng.choice([-24, -3, 5])), pa.float32()).cast(pa.float16()),
        "fixed": pa.array(some(lambda: rng.randbytes(3)), pa.binary(3)),
        "clock": pa.array(some(lambda: rng.randrange(86_400_000)), pa.time32("ms")),
    }
    return pa.table(columns)


def write(folder: Path) -> dict[str, Any]:
    table = sample_table()
    encodings = {
        "u32": "DELTA_BINARY_PACKED",
        "i64": "DELTA_BINARY_PACKED",
        "u64": "BYTE_STREAM_SPLIT",
        "f32": "BYTE_STREAM_SPLIT",
        "half": "BYTE_STREAM_SPLIT",
        "text": "DELTA_BYTE_ARRAY",
        "fixed": "DELTA_BYTE_ARRAY",
        "bytes": "DELTA_LENGTH_BYTE_ARRAY",
        "flag": "RLE",
    }
    small = {"data_page_size": 300, "write_batch_size": 70, "row_group_size": 900}
    variants: dict[str, dict[str, Any]] = {
        "default": {},
        "plain": {"use_dictionary": False, "compression": "none", "write_page_checksum": True, **small},
        "fallback": {"dictionary_pagesize_limit": 600, "compression": "gzip", **small},
        "v2": {"data_page_version": "2.0", "compression": "lz4", "store_decimal_as_integer": True, **small},
        "encodings": {"use_dictionary": False, "column_encoding": encodings, "compression": "zstd", **small},
        "int96": {"use_deprecated_int96_timestamps": True, "use_compliant_nested_type": False, "compression": "brotli"},
    }
    for name, options in variants.items():
        pq.write_table(table, folder / f"pyarrow-{name}.parquet", **options)

    swaps = {
        "text": table["text"].dictionary_encode(),
        "bytes": table["bytes"].cast(pa.large_binary()),
        "runs": pc.run_end_encode(table["runs"]),
        "day": table["day"].cast(pa.date64()),
    }
    varied = pa.table({name: swaps.get(name, table[name]) for name in table.column_names})
    for codec, new, extension in [("lz4", pa.ipc.new_file, "feather"), ("zstd", pa.ipc.new_stream, "arrows")]:
        compressed = pa.ipc.IpcWriteOptions(compression=codec)
        with new(str(folder / f"pyarrow-{codec}.{extension}"), varied.schema, options=compressed) as writer:
            writer.write_table(varied, 700)

    common = table.drop_columns(["half"])
    frame = pl.DataFrame(common)
    frame.write_parquet(folder / "polars.parquet")
    frame.write_ipc(folder / "polars.arrow")
    frame.with_columns(pl.col("text").cast(pl.Categorical)).write_ipc(folder / "polars-lz4.arrow", compression="lz4")
    for version in ["v1", "v2"]:
        duckdb.from_arrow(common).query(
            "t", f"COPY t TO '{folder}/duckdb-{version}.parquet' (PARQUET_VERSION {version})"
        )

    odd = folder / "odd"
    odd.mkdir()
    rare = {
        "digits": pa.array([decimal.Decimal("-12345678901234567890.123456789")]),
        "far": pa.array([datetime.datetime(9999, 1, 1, tzinfo=datetime.UTC)]),
        "id": pa.array([uuid.UUID("00112233-4455-6677-8899-aabbccddeeff").bytes], pa.uuid()),
    }
    pq.write_table(pa.table(rare), odd / "rare.parquet")
    return columns_of(table)


def read(path: str) -> dict[str, Any]:
    if path.endswith(".parquet"):
        tables = {"pyarrow": pq.read_table(path, page_checksum_verification=True)}
        tables["duckdb"] = duckdb.read_parquet(path).to_arrow_table()
        tables["polars"] = pl.read_parquet(path).to_arrow()
    else:
        tables = {"pyarrow": (pa.ipc.open_stream if path.endswith("s") else pa.ipc.open_file)(path).read_all()}
        tables["pyarrow"].validate(full=True)
    return {peer: columns_of(table) for peer, table in tables.items()}


if __name__ == "__main__":
    paths = sys.argv[2:]
    print(json.dumps(write(Path(paths[0])) if sys.argv[1] == "write" else [read(path) for path in paths]))
