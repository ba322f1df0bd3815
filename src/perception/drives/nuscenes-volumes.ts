/** nuScenes' annotations, moved from the world's coordinates into those of their sweep's sensor. */
import { DataFrame, frameOfData } from '../../dataframe/index.js';
import { layoutOfTable } from '../layouts/tables.js';
import { CUBOID } from './contract.js';
import { NUMBERS, type Tables } from './nuscenes-tables.js';

const TYPES = {
  token: 'string',
  sample_token: 'string',
  instance_token: 'string',
  visibility_token: 'string',
  attribute_tokens: 'list<string>',
  translation: NUMBERS,
  size: NUMBERS,
  rotation: NUMBERS,
  prev: 'string',
  next: 'string',
  num_lidar_pts: 'int32',
  num_radar_pts: 'int32',
};

const itemsOf = (list: string, names: readonly string[]): Record<string, string> =>
  Object.fromEntries(names.map((name, i) => [name, `try_element_at(${list}, ${i + 1})`]));

const PLACE = ['cx', 'cy', 'cz', 'qw', 'qx', 'qy', 'qz'];
const WORLD = PLACE.map((name) => `world_${name}`);

/** Moves the boxes by the inverse of their frame's pose, whose quaternions have a length of 1. */
function undoPose(boxes: DataFrame, poses: DataFrame): DataFrame {
  const pose = poses.select('frame', { tx: 'tx', ty: 'ty', tz: 'tz', w: 'qw', i: '-qx', j: '-qy', k: '-qz' });
  return boxes
    .join(pose.hint('broadcast'), 'frame', 'left')
    .withColumns({ cx: 'cx - tx', cy: 'cy - ty', cz: 'cz - tz' })
    .withColumns({
      cx: '(1 - 2 * (j * j + k * k)) * cx + 2 * (i * j - w * k) * cy + 2 * (i * k + w * j) * cz',
      cy: '2 * (i * j + w * k) * cx + (1 - 2 * (i * i + k * k)) * cy + 2 * (j * k - w * i) * cz',
      cz: '2 * (i * k - w * j) * cx + 2 * (j * k + w * i) * cy + (1 - 2 * (i * i + j * j)) * cz',
      qw: 'w * qw - i * qx - j * qy - k * qz',
      qx: 'w * qx + i * qw + j * qz - k * qy',
      qy: 'w * qy - i * qz + j * qw + k * qx',
      qz: 'w * qz + i * qy - j * qx + k * qw',
    })
    .drop('tx', 'ty', 'tz', 'w', 'i', 'j', 'k');
}

async function namesByToken(tables: Tables): Promise<Record<'classes' | 'attributes', DataFrame>> {
  const [instances, categories, attributes] = await Promise.all(
    ['instance', 'category', 'attribute'].map((name) => tables.byToken(name)),
  );
  const classes = [...instances].map(([id, { category_token: token }]) => ({
    id,
    class: tables.lookUp('category', categories, token, `the category of the instance ${String(id)}`).name,
  }));
  const named = [...attributes].map(([token, { name }]) => ({ attribute_token: token, attribute: name }));
  return {
    classes: frameOfData(tables.context, classes, { id: 'string', class: 'string' }),
    attributes: frameOfData(tables.context, named, { attribute_token: 'string', attribute: 'string' }),
  };
}

/** `column`, or an error if the join that should have filled it found nothing under `token`. */
const found = (column: string, token: string, lacking: string): string =>
  `CASE WHEN ${column} IS NOT NULL THEN ${column} ELSE raise_error(_file || ': the annotation ' || token ||
    ' names ' || coalesce(${token}, 'nothing') || ', which is no ${lacking}.') END`;

export async function readAnnotations(
  tables: Tables,
  poses: DataFrame,
  sensorPoses: DataFrame,
): Promise<DataFrame> {
  const { classes, attributes } = await namesByToken(tables);
  const place = { ...itemsOf('translation', PLACE.slice(0, 3)), ...itemsOf('rotation', PLACE.slice(3)) };
  const inWorld = (await tables.frame('sample_annotation', TYPES))
    .select('token', 'prev', 'next', 'num_lidar_pts', 'num_radar_pts', {
      frame: 'sample_token',
      id: 'instance_token',
      visibility: 'visibility_token',
      attribute_token: 'try_element_at(attribute_tokens, 1)',
      ...itemsOf('size', ['width', 'length', 'height']),
      ...place,
      ...Object.fromEntries(PLACE.map((name, i) => [WORLD[i], place[name]])),
    })
    .join(poses.select('log', 'frame', 'timestamp').hint('broadcast'), 'frame', 'left')
    .join(classes.hint('broadcast'), 'id', 'left')
    .join(attributes.hint('broadcast'), 'attribute_token', 'left')
    .withColumns({
      log: found('log', 'frame', 'sample with a key frame of LIDAR_TOP'),
      class: found('class', 'id', 'instance'),
    });
  const own = [
    'token',
    'attribute',
    'visibility',
    'num_lidar_pts',
    'num_radar_pts',
    'prev',
    'next',
    ...WORLD,
  ];
  const { relation } = undoPose(undoPose(inWorld, poses), sensorPoses).select(
    ...['log', 'frame', 'timestamp', 'id', 'class', ...Object.keys(CUBOID), ...own],
  );
  const table = {
    ...relation,
    hidden: relation.hidden.filter(({ name }) => name === '_file' || name === '_row'),
  };
  return new DataFrame(tables.context, layoutOfTable(table, tables.folder).read(table));
}
