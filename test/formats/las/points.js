// What the LAS tests share: sample files, seeded points, and laspy's and PDAL's reading of a file.
import { readFileSync } from 'node:fs';
import { columnFromValues, concatBatches } from '#dist/columnar/index.js';
import { POINT_FORMATS } from '#dist/formats/las/point-formats.js';
import { python, samplePath } from '../../support/environment.js';
import { readBatches } from '../../support/formats.js';
import { seeded } from '../../support/random.js';

/** Each sample's path and what is expected of it. */
export function samples(folders = ['formats/las', 'formats/laz', 'formats/copc', 'airborne']) {
  return folders.flatMap((folder) =>
    Object.entries(JSON.parse(readFileSync(samplePath(folder, 'expected.json'), 'utf8'))).map(
      ([name, expected]) => ({
        name: `${folder}/${name}`,
        path: samplePath(folder, name),
        expected,
      }),
    ),
  );
}

/** As `readBatches`, and `values`: a typed array for each column, with a list's items in a row. */
export async function readColumns(paths, options) {
  const read = await readBatches(paths, options);
  const { columns, length } = concatBatches(
    read.schema.map((field) => field.type),
    read.batches,
  );
  const values = Object.fromEntries(
    read.schema.map(({ name }, i) => [name, (columns[i].items ?? columns[i]).values]),
  );
  return { ...read, length, values };
}

/** The bytes of an uncompressed file's points. */
export function pointBytes(path) {
  const bytes = readFileSync(path);
  const points = bytes[25] === 4 ? Number(bytes.readBigUInt64LE(247)) : bytes.readUInt32LE(107);
  return bytes.subarray(bytes.readUInt32LE(96)).subarray(0, points * bytes.readUInt16LE(105));
}

/** A schema and a batch from `{ name: [kind, values] }`. */
export function table(columns, metadata) {
  const entries = Object.entries(columns);
  const schema = entries.map(([name, [kind]]) => ({
    name,
    type: { kind },
    ...(name === 'x' && metadata && { metadata }),
  }));
  const filled = entries.map(([, [kind, values]]) => columnFromValues({ kind }, values));
  return [schema, [{ length: filled[0].length, columns: filled }]];
}

/**
 * Every field of a point format and two extra ones. Each value by turns stays, drifts, returns to an earlier
 * one or jumps anywhere, so that every branch of the compression is taken.
 */
export function restlessPoints(pointFormat, count, seed, oneChannel = false) {
  const random = seeded(seed);
  const series = (bits) => {
    const values = [];
    let [value, pace] = [0n, 3];
    for (let row = 0; row < count; row++) {
      const turn = random.next();
      if (turn < 0.02) value = (BigInt(random.int(2 ** 32)) << 32n) | BigInt(random.int(2 ** 32));
      else if (turn < 0.06) value = values[Math.max(0, row - random.int(80)) - 1] ?? 0n;
      else if (turn < 0.08) pace = random.int(2 ** random.int(20));
      else if (turn < 0.2) value += BigInt(pace * (random.int(700) - 30));
      else if (turn < 0.7) value += BigInt(pace + random.int(3) - 1);
      values.push((value = BigInt.asUintN(bits, value)));
    }
    return values;
  };
  const fields = [
    ...POINT_FORMATS[pointFormat].fields,
    { name: 'echo', kind: 'int16' },
    { name: 'tag', kind: 'uint64' },
  ];
  const columns = fields.map(({ name, kind, bits }, position) => {
    const width = bits?.[1] ?? Number(/\d+/.exec(kind));
    const raw = series(name === 'scanner_channel' && oneChannel ? 0 : width);
    if (position < 3) return [name, ['float64', raw.map((value) => Number(BigInt.asIntN(32, value)))]];
    // The highest bit of the exponent stays 0, so that no value is NaN.
    if (kind === 'float64')
      return [name, [kind, [...new Float64Array(BigUint64Array.from(raw, (v) => v & ~(1n << 62n)).buffer)]]];
    if (kind === 'float32')
      return [
        name,
        [kind, [...new Float32Array(Uint32Array.from(raw, (v) => Number(v) & ~(1 << 30)).buffer)]],
      ];
    return [
      name,
      [
        kind,
        kind === 'uint64' ? raw : raw.map((v) => Number(kind.startsWith('u') ? v : BigInt.asIntN(width, v))),
      ],
    ];
  });
  return table(Object.fromEntries(columns));
}

/** For each file: laspy's hash of the point records, their count, and facts of the header. */
export const laspyReads = (paths) =>
  python(
    `
import hashlib, json, sys, laspy
def read(path):
    las = laspy.read(path)
    return {"hash": hashlib.sha256(las.points.array.tobytes()).hexdigest(), "points": len(las.points),
            "extra": list(las.point_format.extra_dimension_names), "version": str(las.header.version),
            "min": las.header.mins.tolist(), "max": las.header.maxs.tolist(),
            "byReturn": las.header.number_of_points_by_return.tolist()}
print(json.dumps([read(path) for path in sys.argv[1:]]))`,
    ...paths,
  );

/** For each file: PDAL's hash of all fields, their count, the sum of x, and the CRS as WKT. */
export const pdalReads = (paths) =>
  python(
    `
import hashlib, json, os, sys
os.environ["PROJ_DATA"] = sys.prefix + "/share/proj"
import numpy, pdal
def read(path):
    pipeline = pdal.Reader.las(path).pipeline()
    count = pipeline.execute()
    points = pipeline.arrays[0] if count else numpy.zeros(0, [("X", "f8")])
    return {"hash": hashlib.sha256(points.tobytes()).hexdigest(), "points": count, "x": float(points["X"].sum()),
            "wkt": pipeline.metadata["metadata"]["readers.las"]["comp_spatialreference"]}
print(json.dumps([read(path) for path in sys.argv[1:]]))`,
    ...paths,
  );
