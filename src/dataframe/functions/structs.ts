/** Making structs and reading their fields. */
import {
  type Field,
  flatten,
  isFlat,
  storageOf,
  type StructColumn,
  structColumn,
  structOf,
} from '../../columnar/index.js';
import { QueryError } from '../../errors.js';
import { type Expr, isCall, type Literal, unknownName } from '../expression/index.js';
import { literalText } from './coercion.js';
import type { FunctionTable, Site } from './definition.js';
import { mismatch } from './failure.js';

/** An exact name wins over one that differs in case. */
function fieldPosition(fields: readonly Field[], name: string): number {
  const exact = fields.findIndex((field) => field.name === name);
  if (exact >= 0) return exact;
  const alike = fields.filter((field) => field.name.toLowerCase() === name.toLowerCase());
  if (alike.length === 1) return fields.indexOf(alike[0]);
  throw unknownName(
    'field',
    name,
    fields.map((field) => field.name),
  );
}

/** Of a list of structs, this gives the list of their fields. */
function resolveField([value, key]: readonly Expr[], site: Site): Expr {
  const name = literalText(site.name, key, 'the name of the field');
  const outer = storageOf(value.type);
  const struct = outer.kind === 'list' ? storageOf(outer.element) : outer;
  if (struct.kind !== 'struct') throw mismatch(`.${name}`, 'a struct', value);
  const position = fieldPosition(struct.fields, name);
  const { type } = struct.fields[position];
  return site.make([value, key], outer.kind === 'list' ? { kind: 'list', element: type } : type, position);
}

function fieldOf({ children, validity }: StructColumn, position: number): StructColumn['children'][number] {
  const child = children[position];
  return validity
    ? { ...child, validity: validity.map((valid, i) => valid & (child.validity?.[i] ?? 1)) }
    : child;
}

function makeStruct(names: readonly string[], values: readonly Expr[], site: Site): Expr {
  const repeated = names.find((name, i) => names.indexOf(name) !== i);
  if (repeated !== undefined) {
    throw new QueryError('DUPLICATE_FIELD', `A struct cannot have two fields called \`${repeated}\`.`);
  }
  const type = structOf(names.map((name, i) => ({ name, type: values[i].type })));
  return { ...site.make(values, type), name: 'struct' };
}

function defaultName(value: Expr, position: number): string {
  if (value.kind === 'column') return value.name;
  return isCall(value, 'get_field') ? ((value.args[1] as Literal).value as string) : `col${position + 1}`;
}

export const STRUCTS: FunctionTable = {
  struct: {
    parameters: ['any'],
    variadic: true,
    handlesNull: true,
    resolve(values, site) {
      const names = values.map(defaultName);
      return makeStruct(
        names.map((name, i) => (names.indexOf(name) === i ? name : `col${i + 1}`)),
        values,
        site,
      );
    },
    batch:
      ({ type }) =>
      (args, length, allocator) =>
        structColumn(
          type,
          length,
          args.map((arg) => flatten(arg, allocator)),
        ),
  },
  named_struct: {
    parameters: ['any', 'any'],
    variadic: true,
    resolve(args, site) {
      if (args.length % 2 !== 0)
        throw new QueryError('WRONG_ARGUMENTS', '`named_struct` takes names and values in turn.');
      const names = args.filter((_, i) => i % 2 === 0).map((arg) => literalText(site.name, arg, 'a name'));
      return makeStruct(
        names,
        args.filter((_, i) => i % 2 === 1),
        site,
      );
    },
  },
  get_field: {
    parameters: ['any', 'any'],
    resolve: resolveField,
    batch:
      ({ options, type }) =>
      ([column]) => {
        const whole = isFlat(column) ? column : column.values;
        const values =
          whole.layout === 'list'
            ? { ...whole, type, items: fieldOf(whole.items as StructColumn, options as number) }
            : (whole as StructColumn).children[options as number];
        return isFlat(column) ? values : { ...column, type: values.type, values };
      },
  },
};
