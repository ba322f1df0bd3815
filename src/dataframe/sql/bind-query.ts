/** Whole queries: CTEs, set operations, VALUES and limits. */
import { columnFromValues, type DataType, typeName } from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { evaluateConstant } from '../evaluate/index.js';
import { define, type Expr, findNode, isCall } from '../expression/index.js';
import { cast, commonType, isVolatile } from '../functions/index.js';
import {
  checkScalar,
  distinct,
  limit,
  local,
  oneRow,
  type Plan,
  planOf,
  project,
  type Relation,
  relationOf,
  setOperation,
  union,
} from '../plan/index.js';
import { bind, bindNumber } from './bind-expression.js';
import { renamed } from './bind-from.js';
import { arrange, bindSelect } from './bind-select.js';
import { checkExtent } from './decorrelate.js';
import { invalid } from './diagnostics.js';
import { at, type Scope } from './scope.js';
import { resolveSubqueries } from './subqueries.js';
import type { Query, QueryBody, SetOperation, Values } from './syntax.js';

const UNORDERED = { orderBy: [], withinPartitions: false, distributeBy: [] };

/** `scope` has no names of its own: only CTEs, and the queries around it. */
export function bindQuery(query: Query, scope: Scope): Relation {
  return at(scope, query, () => {
    const inner = withDefinitions(query, scope);
    const { body, orderBy, distributeBy } = query;
    let relation = body.kind === 'select' ? bindSelect(body, query, inner) : bindBody(body, inner);
    if (body.kind !== 'select' && orderBy.length + distributeBy.length > 0) {
      relation = arrange(relation, query, inner, query.at);
    }
    let { plan } = relation;
    const bound = query.limit ?? query.offset;
    if (bound) {
      const count = query.limit ? Number(bindNumber(query.limit, scope, 'LIMIT')) : Infinity;
      const offset = query.offset ? Number(bindNumber(query.offset, scope, 'OFFSET')) : 0;
      plan = at(scope, bound, () => limit(relation.plan, count, offset));
    }
    return { ...relation, plan: checkExtent(plan) };
  });
}

function withDefinitions(query: Query, scope: Scope): Scope {
  if (query.with.length === 0) return scope;
  const own = new Map<string, Relation>();
  const inner = { ...scope, ctes: { own, parent: scope.ctes } };
  for (const { alias, query: definition } of query.with) {
    at(scope, alias, () => {
      if (own.has(alias.text.toLowerCase())) throw invalid(`WITH defines \`${alias.text}\` twice.`);
      own.set(alias.text.toLowerCase(), renamed(bindQuery(definition, inner), alias.columns));
    });
  }
  return inner;
}

function bindBody(body: QueryBody, scope: Scope): Relation {
  if (body.kind === 'query') return bindQuery(body, scope);
  return at(scope, body, () => {
    if (body.kind === 'select') return bindSelect(body, UNORDERED, scope);
    return relationOf(
      checkExtent(body.kind === 'set' ? bindSetOperation(body, scope) : bindValues(body, scope)),
    );
  });
}

function bindSetOperation({ operation, all, inputs }: SetOperation, scope: Scope): Plan {
  const plans = inputs.map((input) => checkExtent(planOf(bindBody(input, scope))));
  if (operation !== 'UNION') return setOperation(operation, all, plans[0], plans[1]);
  return all ? union(plans) : distinct(union(plans));
}

function bindValues(values: Values, scope: Scope): Plan {
  const types: DataType[] = [];
  const rows = values.rows.map((terms, row) =>
    at(scope, terms[0], () => {
      if (row > 0 && terms.length !== types.length) {
        throw invalid(`This row has ${terms.length} values, but the first has ${types.length}.`);
      }
      return terms.map((term, i) => {
        const value = checkScalar(bind(term, scope), 'VALUES');
        const type = row === 0 ? value.type : commonType(types[i], value.type);
        if (!type) {
          const message = `Column ${i + 1} of VALUES holds both ${typeName(types[i])} and ${typeName(value.type)}.`;
          throw new QueryError('TYPE_MISMATCH', message);
        }
        types[i] = type;
        return value;
      });
    }),
  );
  const schema = types.map((type, i) => ({ name: `col${i + 1}`, type }));
  const varies = (value: Expr): boolean =>
    isVolatile(value) ||
    findNode(value, (node) => node.kind === 'column' || isCall(node, 'subquery')) !== undefined;
  if (rows.some((row) => row.some(varies))) {
    const plans = rows.map((row) => {
      const { plan, exprs } = resolveSubqueries(oneRow(), row);
      return project(
        plan,
        exprs.map((value, i) => define(schema[i].name, value)),
      );
    });
    return plans.length === 1 ? plans[0] : union(plans);
  }
  const columns = types.map((type, i) =>
    columnFromValues(
      type,
      rows.map((row) => evaluateConstant(cast(row[i], type)).value),
    ),
  );
  return local(schema, { length: rows.length, columns });
}
