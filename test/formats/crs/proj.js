// PROJ's answers, through its C interface.
import { python } from '../../support/environment.js';

const PRELUDE = `
import ctypes, json, sqlite3, sys
from ctypes import byref, c_double, c_size_t, c_void_p
database = sys.prefix + "/share/proj/proj.db"
proj = ctypes.CDLL(sys.prefix + "/lib/libproj.so")
for name in ("create", "create_crs_to_crs", "normalize_for_visualization", "crs_get_geodetic_crs", "create_crs_to_crs_from_pj"):
    getattr(proj, "proj_" + name).restype = c_void_p
proj.proj_as_wkt.restype = proj.proj_get_id_code.restype = ctypes.c_char_p
proj.proj_context_set_database_path(None, database.encode(), None, None)
proj.proj_context_set_enable_network(None, 0)
proj.proj_log_level(None, 0)
def crs(code): return c_void_p(proj.proj_create(None, f"EPSG:{code}".encode()))
def transform(source, target, point):
    operation = c_void_p(proj.proj_create_crs_to_crs_from_pj(None, source, target, None, None))
    if not operation: return None
    operation = c_void_p(proj.proj_normalize_for_visualization(None, operation))
    values = [c_double(value) for value in point]
    arrays = [part for value in values for part in (byref(value), c_size_t(8), c_size_t(1))]
    proj.proj_trans_generic(operation, 1, *arrays, None, c_size_t(0), c_size_t(0))
    return [value.value for value in values] if abs(values[0].value) < 1e30 else None
given = json.loads(sys.argv[1])
`;

const ask = (source, given) => python(`${PRELUDE}\n${source}`, JSON.stringify(given));

/** For each code: WKT 2 of 2015 and 2019, and WKT 1 of GDAL and, unless it is compound, of Esri. */
export const projWkts = (codes) =>
  ask(
    `options = (ctypes.c_char_p * 2)(b"MULTILINE=NO", None)
texts = [[proj.proj_as_wkt(None, crs(code), kind, options).decode() for kind in (0, 2, 4, 5)] for code in given]
print(json.dumps([each[:3] if each[0].startswith("COMPOUND") else each for each in texts]))`,
    codes,
  );

/** Transforms each `[from, to, [x, y, z]]`. */
export const projTransforms = (requests) =>
  ask(
    'print(json.dumps([transform(crs(source), crs(target), point) for source, target, point in given]))',
    requests,
  );

/** For every `step`th projected system: its geographic one, a point in its area, and that point projected. */
export const projProjections = (step) =>
  ask(
    `rows = sqlite3.connect(f"file:{database}?mode=ro", uri=True).execute("""
    SELECT p.code, geodetic_crs_code, west_lon, east_lon, south_lat, north_lat FROM projected_crs p
    JOIN usage ON object_table_name = 'projected_crs' AND object_auth_name = 'EPSG' AND object_code = p.code
    JOIN extent e ON e.auth_name = extent_auth_name AND e.code = extent_code
    WHERE p.auth_name = 'EPSG' AND NOT p.deprecated AND west_lon < east_lon ORDER BY 1""").fetchall()[::given]
def answer(code, base, west, east, south, north):
    point = [0.55 * west + 0.45 * east, 0.45 * south + 0.55 * north, 0]
    return {"code": code, "base": base, "point": point, "projected": transform(crs(base), crs(code), point)}
print(json.dumps([answer(*row) for row in rows]))`,
    step,
  );
