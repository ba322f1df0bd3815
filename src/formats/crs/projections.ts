/** Map projections under the names that WKT 1, WKT 2 and Esri give them, reduced to PROJ's terms. */
import { plainName } from './wkt.js';

export interface Projection {
  /** A key of `METHODS`, or else the name as it was written. */
  readonly method: string;
  /** By PROJ's names where it has them, in degrees and metres. One with its default value is absent. */
  readonly parameters: Readonly<Record<string, number>>;
}

interface Method {
  /** What proj4 is told besides the parameters. */
  readonly proj: string;
  /** The first is that of WKT 1. */
  readonly names: readonly string[];
}

export const METHODS: ReadonlyMap<string, Method> = new Map(
  Object.entries({
    tmerc: { proj: 'tmerc', names: ['Transverse_Mercator', 'Gauss_Kruger'] },
    southern: { proj: 'tmerc', names: ['Transverse_Mercator_South_Orientated'] },
    lcc: {
      proj: 'lcc',
      names: [
        'Lambert_Conformal_Conic_2SP',
        'Lambert_Conformal_Conic_1SP',
        'Lambert_Conformal_Conic',
        'Lambert Conic Conformal (2SP)',
        'Lambert Conic Conformal (1SP)',
      ],
    },
    aea: { proj: 'aea', names: ['Albers_Conic_Equal_Area', 'Albers Equal Area', 'Albers'] },
    laea: { proj: 'laea', names: ['Lambert_Azimuthal_Equal_Area'] },
    sterea: { proj: 'sterea', names: ['Oblique_Stereographic', 'Double_Stereographic'] },
    polar: {
      proj: 'stere',
      names: [
        'Polar_Stereographic',
        'Polar Stereographic (variant A)',
        'Polar Stereographic (variant B)',
        'Stereographic_North_Pole',
        'Stereographic_South_Pole',
      ],
    },
    merc: {
      proj: 'merc',
      names: ['Mercator_1SP', 'Mercator_2SP', 'Mercator', 'Mercator (variant A)', 'Mercator (variant B)'],
    },
    webmerc: { proj: 'merc', names: ['Mercator_Auxiliary_Sphere', 'Popular Visualisation Pseudo Mercator'] },
    hotineA: {
      proj: 'omerc +no_uoff',
      names: [
        'Hotine_Oblique_Mercator',
        'Hotine Oblique Mercator (variant A)',
        'Hotine_Oblique_Mercator_Azimuth_Natural_Origin',
      ],
    },
    hotineB: {
      proj: 'omerc',
      names: ['Hotine_Oblique_Mercator_Azimuth_Center', 'Hotine Oblique Mercator (variant B)'],
    },
    cass: { proj: 'cass', names: ['Cassini_Soldner', 'Cassini'] },
    poly: { proj: 'poly', names: ['Polyconic', 'American Polyconic'] },
    nzmg: { proj: 'nzmg', names: ['New_Zealand_Map_Grid'] },
    krovak: { proj: 'krovak', names: ['Krovak', 'Krovak (North Orientated)'] },
  }),
);

/** Tried in order, on a plain name. */
const PARAMETERS: readonly (readonly [string, RegExp])[] = [
  ['lat_2', /^standardparallel2$|2ndstandard/],
  ['lat_pseudo', /^(latitudeof)?pseudostandardparallel/],
  ['lat_1', /^(latitudeof(1st)?)?standardparallel/],
  ['lat_0', /^latitudeof(natural|false|projection)?(origin|cent)/],
  ['lon_0', /^centralmeridian$|^longitudeof(natural|false|projection)?(origin|cent)/],
  ['k_0', /^scalefactor/],
  ['x_0', /^falseeasting$|^eastingat/],
  ['y_0', /^falsenorthing$|^northingat/],
  ['alpha', /^azimuth|^colatitudeofconeaxis$/],
  ['gamma', /^rectifiedgridangle$|^anglefromrectified/],
];

export const isKnownParameter = (key: string): boolean => PARAMETERS.some(([known]) => known === key);

interface WrittenParameter {
  readonly name: string;
  readonly value: number;
  /** The size of its unit, should it be an angle, and should it be a length. */
  readonly degrees: number;
  readonly metres: number;
}

/** Brings the several ways to write one projection to the same form. */
function settle(method: string, p: Record<string, number>): void {
  if (method === 'lcc' || method === 'aea') {
    const parallels = [(p.lat_1 ??= p.lat_0), p.lat_2 ?? p.lat_1];
    [p.lat_1, p.lat_2] = [Math.min(...parallels), Math.max(...parallels)];
  } else if (method === 'polar') {
    const parallel = p.lat_1 ?? p.lat_0;
    p.lat_0 = Math.sign(parallel) * 90;
    p.lat_1 = parallel === p.lat_0 ? 0 : parallel;
  } else if (method.startsWith('hotine')) {
    p.gamma ??= p.alpha;
  }
}

export function projectionOf(name: string, written: readonly WrittenParameter[]): Projection {
  const plain = plainName(name);
  const method = [...METHODS].find(([, { names }]) => names.some((known) => plainName(known) === plain))?.[0];
  const values: Record<string, number> = {};
  for (const { name, value, degrees, metres } of written) {
    const key = PARAMETERS.find(([, pattern]) => pattern.test(plainName(name)))?.[0];
    const unit = key === undefined || key === 'k_0' ? 1 : key === 'x_0' || key === 'y_0' ? metres : degrees;
    values[key ?? name] = value * unit;
  }
  if (method) settle(method, values);
  const unusual = Object.entries(values).filter(([key, value]) => value !== (key === 'k_0' ? 1 : 0));
  return { method: method ?? name, parameters: Object.fromEntries(unusual) };
}
