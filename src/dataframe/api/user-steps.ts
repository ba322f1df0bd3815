/** Handing a frame's rows to users' code, and taking rows from it: `rdd`, `createDataFrame` and `mapBatches`. */
import { type Schema, typesOf } from '../../columnar/index.js';
import { UsageError } from '../../errors.js';
import {
  captureCode,
  checkFunction,
  checkRdd,
  checkSession,
  derived,
  type RDD,
  type ShippedCode,
} from '../../rdd/api/index.js';
import type { Step } from '../../rdd/index.js';
import type { QueryContext } from '../context.js';
import { newColumn } from '../expression/index.js';
import { datasetOf } from '../physical/execute.js';
import { planOf, type Relation, relationOf } from '../plan/index.js';
import type { TypeDefinition } from '../user/conversions.js';
import { definitionsOf } from '../user/defined-types.js';
import type { MapBatchesParams } from '../user/in-task.js';
import type { SchemaSpec } from './row-types.js';
import { schemaOf } from './user-types.js';

const typesIn = (schema: Schema): TypeDefinition[] => definitionsOf(typesOf(schema));

function userStep(name: string, code: ShippedCode, params: object): Step {
  return { name, fn: { module: 'dataframe/user/in-task.js', name, params: { ...params, code } } };
}

function requiredSchema(spec: SchemaSpec | undefined, user: string): Schema {
  if (typeof spec === 'object' && spec && Object.keys(spec).length > 0) return schemaOf(spec);
  throw new UsageError('BAD_ARGUMENT', `${user} needs a schema, such as { x: 'float64', name: 'string' }.`);
}

export function rddOfRelation<Row>(context: QueryContext, relation: Relation): RDD<Row> {
  const { columns: schema } = relation;
  const step = userStep('toRows', captureCode(typesIn(schema), 'defineType'), { schema });
  return derived(context, [], async (_, options) => ({
    dataset: context.engine.transform([await datasetOf(context, planOf(relation), options)], step),
  }));
}

export function relationOfRdd(
  context: QueryContext,
  rdd: RDD<unknown>,
  spec: SchemaSpec | undefined,
): Relation {
  checkRdd(context, rdd);
  const schema = requiredSchema(spec, 'A frame from an RDD');
  const step = userStep('fromRows', captureCode(typesIn(schema), 'defineType'), { schema });
  return relationOf({
    kind: 'external',
    name: 'RDD',
    output: schema.map(newColumn),
    dataset: async (options) => context.engine.transform([await rdd.dataset(options)], step),
  });
}

export function mapBatches(
  context: QueryContext,
  relation: Relation,
  body: unknown,
  spec: SchemaSpec,
): Relation {
  checkFunction(body, 'mapBatches', true);
  const params: MapBatchesParams = { input: relation.columns, output: requiredSchema(spec, 'mapBatches') };
  const code = captureCode({ body, types: typesIn([...params.input, ...params.output]) }, 'mapBatches');
  checkSession(code, context.engine, 'mapBatches');
  const step = userStep('mapBatches', code, params);
  return relationOf({
    kind: 'mapPartitions',
    input: planOf(relation),
    step,
    output: params.output.map(newColumn),
  });
}
