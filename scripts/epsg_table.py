"""Writes src/formats/crs/epsg.tsv.gz from the copy of the EPSG dataset that PROJ carries.

Run it with the Python of an environment that has PROJ, such as the peers'. test/formats/crs checks the
result against PROJ's own transforms. The lines are:

    CODE  WKT  [helmert  PARAMETERS  ACCURACY | grid  FILE]    a system, and its way to WGS 84
    name:PLAIN_NAME  DATUM_CODE                                 a datum's name or alias
    datum:DATUM_CODE  CODE                                      a datum's usual geographic system
"""

from __future__ import annotations

import ctypes
import gzip
import math
import re
import sqlite3
import sys
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

DATABASE = Path(sys.prefix, "share/proj/proj.db")
OUTPUT = Path(__file__).parent.parent / "src/formats/crs/epsg.tsv.gz"
WGS84_DATUM = 6326
WKT1_GDAL, WKT2_2019 = 4, 2
TRANSLATION, POSITION_VECTOR, COORDINATE_FRAME = 9603, 9606, 9607
GOOD_ENOUGH_METRES = 1.0  # a Helmert shift this accurate is used even where a grid does better

type Box = tuple[float, float, float, float]  # south, north, west, east

db = sqlite3.connect(f"file:{DATABASE}?mode=ro", uri=True)
proj = ctypes.CDLL(str(Path(sys.prefix, "lib/libproj.so")))
proj.proj_create.restype = ctypes.c_void_p
proj.proj_as_wkt.restype = ctypes.c_char_p
proj.proj_context_set_database_path(None, bytes(DATABASE), None, None)
proj.proj_log_level(None, 0)


def wkt(code: int) -> str:
    crs = ctypes.c_void_p(proj.proj_create(None, f"EPSG:{code}".encode()))

    def export(kind: int, *options: bytes) -> str:
        listed = (ctypes.c_char_p * (len(options) + 2))(b"MULTILINE=NO", *options, None)
        return str((proj.proj_as_wkt(None, crs, kind, listed) or b"").decode())

    second = export(WKT2_2019)
    # WKT 1 leaves unusual axes out unless it is told not to.
    result = export(WKT1_GDAL, b"OUTPUT_AXIS=YES" if ",west" in second else b"OUTPUT_AXIS=AUTO") or second
    proj.proj_destroy(crs)
    return result


def areas() -> dict[tuple[str, int], Box]:
    rows = db.execute("""
        SELECT object_table_name, object_code, south_lat, north_lat, west_lon, east_lon
        FROM usage JOIN extent ON (extent.auth_name, extent.code) = (extent_auth_name, extent_code)
        WHERE object_auth_name = 'EPSG' AND south_lat IS NOT NULL""")
    return {(table, code): (s, n, w, e if e >= w else e + 360) for table, code, s, n, w, e in rows}


AREAS = areas()


@dataclass(frozen=True)
class Shift:
    name: str
    area: Box
    accuracy: float
    value: str

    def share_of(self, area: Box) -> float:
        """How much of `area` the shift covers, to the nearest half."""
        (s, n, w, e), (south, north, west, east) = self.area, area
        height = max(0.0, min(n, north) - max(s, south))
        width = sum(max(0.0, min(e + turn, east) - max(w + turn, west)) for turn in (-360, 0, 360))
        share = height * width / ((north - south) * (east - west))
        return max(round(share * 2) / 2, 0.1 if share else 0.0)


def to_wgs84(table: str, columns: str, condition: str) -> sqlite3.Cursor:
    return db.execute(f"""
        SELECT crs.datum_code, t.code, t.name, coalesce(accuracy, 999), {columns} FROM {table} t
        JOIN geodetic_crs crs ON (crs.auth_name, crs.code) = (source_crs_auth_name, source_crs_code)
        WHERE t.auth_name = 'EPSG' AND target_crs_code = 4326 AND NOT t.deprecated AND {condition}""")


def helmert_shifts() -> dict[int, list[Shift]]:
    units = dict(db.execute("SELECT code, conv_factor FROM unit_of_measure WHERE auth_name = 'EPSG'"))
    columns = "method_code, tx, ty, tz, rx, ry, rz, scale_difference"
    columns += ", translation_uom_code, rotation_uom_code, scale_difference_uom_code"
    methods = f"method_code IN ({TRANSLATION}, {POSITION_VECTOR}, {COORDINATE_FRAME})"
    shifts = defaultdict(list)
    for datum, code, name, accuracy, method, *given, length, angle, scale in to_wgs84(
        "helmert_transformation_table", columns, methods
    ):
        values = [value * units[length] for value in given[:3]]
        if method != TRANSLATION:
            seconds = math.degrees(units[angle]) * 3600 * (-1 if method == COORDINATE_FRAME else 1)
            values += [value * seconds for value in given[3:6]] + [given[6] * units[scale] * 1e6]
        text = ",".join(f"{value + 0.0:.10g}" for value in values)
        shifts[datum].append(Shift(name, AREAS["helmert_transformation", code], accuracy, text))
    return shifts


def grid_shifts() -> dict[int, list[Shift]]:
    shifts = defaultdict(list)
    for datum, code, name, accuracy, file in to_wgs84("grid_transformation", "grid_name", "true"):
        shifts[datum].append(Shift(name, AREAS["grid_transformation", code], accuracy, file))
    return shifts


HELMERT_SHIFTS, GRID_SHIFTS = helmert_shifts(), grid_shifts()


def best(shifts: list[Shift], area: Box) -> Shift | None:
    covering = [shift for shift in shifts if shift.share_of(area)]
    # Names end in a number that counts a shift's revisions.
    return max(covering, key=lambda s: (s.share_of(area), -s.accuracy, len(s.name), s.name), default=None)


def way_to_wgs84(datum: int | None, area: Box | None) -> list[str]:
    if datum == WGS84_DATUM:
        return ["helmert", "0,0,0", "0"]
    if datum is None or area is None:
        return []
    helmert, grid = best(HELMERT_SHIFTS[datum], area), best(GRID_SHIFTS[datum], area)
    # Datums that EPSG equates with WGS 84, such as NAD83, stay usable, with their stated accuracy.
    if helmert and (not grid or helmert.value == "0,0,0" or helmert.accuracy <= max(GOOD_ENOUGH_METRES, grid.accuracy)):
        return ["helmert", helmert.value, f"{helmert.accuracy:g}"]
    return ["grid", grid.value] if grid else []


def systems() -> Iterator[list[str]]:
    rows = db.execute("""
        SELECT 'geodetic_crs', code, datum_code FROM geodetic_crs WHERE auth_name = 'EPSG'
        UNION ALL SELECT 'projected_crs', p.code, datum_code FROM projected_crs p
            JOIN geodetic_crs g ON (g.auth_name, g.code) = (geodetic_crs_auth_name, geodetic_crs_code)
            WHERE p.auth_name = 'EPSG'
        UNION ALL SELECT 'vertical_crs', code, NULL FROM vertical_crs WHERE auth_name = 'EPSG'
        UNION ALL SELECT 'compound_crs', code, NULL FROM compound_crs WHERE auth_name = 'EPSG'""")
    lines = ([str(code), wkt(code), *way_to_wgs84(datum, AREAS.get((table, code)))] for table, code, datum in rows)
    # Neighbours that are alike compress better.
    yield from sorted(lines, key=lambda line: line[1])


def datums() -> Iterator[list[str]]:
    codes: dict[str, int] = {}
    for name, code in db.execute("""
        SELECT name, code FROM geodetic_datum WHERE auth_name = 'EPSG' AND NOT deprecated
        UNION ALL SELECT name, code FROM vertical_datum WHERE auth_name = 'EPSG' AND NOT deprecated
        UNION ALL SELECT alt_name, code FROM alias_name WHERE auth_name = 'EPSG' AND table_name LIKE '%_datum'"""):
        plain = re.sub("[^a-z0-9+]", "", name.removeprefix("D_").lower())
        for spelling in (plain, plain.removesuffix("ensemble")):
            codes.setdefault(spelling, code)
    yield from ([f"name:{name}", str(code)] for name, code in sorted(codes.items()) if name)
    for datum, code in db.execute("""
        SELECT datum_code, min(code) FROM geodetic_crs
        WHERE auth_name = 'EPSG' AND type = 'geographic 2D' AND NOT deprecated GROUP BY 1"""):
        yield [f"datum:{datum}", str(code)]


def main() -> None:
    (version,) = db.execute("SELECT value FROM metadata WHERE key = 'EPSG.VERSION'").fetchone()
    credit = f"From the EPSG Geodetic Parameter Dataset {version}, owned by IOGP: https://epsg.org/terms-of-use.html"
    text = "".join("\t".join(line) + "\n" for line in [[credit], *systems(), *datums()])
    OUTPUT.write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
