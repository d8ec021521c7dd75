/** A field for each parameter in a model's JSON Schema. Each can hold a value, or the values to search. */
import { type ReactNode, useContext } from 'react';
import { Check } from '../../components/inputs.tsx';
import { type Edit, fieldsAt, fromField, toField, valueAt } from './draft.ts';
import { Field, FieldRow, FormContext, Input, problemsUnder } from './fields.tsx';

export interface Schema {
  type?: string;
  enum?: unknown[];
  anyOf?: Schema[];
  default?: unknown;
  description?: string;
  group?: string;
  maximum?: number;
  exclusiveMaximum?: number;
}

/** Most people change only these, beside the model's own. */
const RARE =
  /^(max_minutes|monitor|keep_checkpoints|split_index|inference_batch_size|with_replacement|drop_last|worker_timeout|edge_fanouts|node_type|feature_.*|.*cache.*)$/;

const branchesOf = (schema: Schema): Schema[] =>
  (schema.anyOf ?? [schema]).filter(({ type }) => type !== 'null');

function choicesOf(schema: Schema): unknown[] | undefined {
  const [only, ...others] = branchesOf(schema);
  if (others.length > 0) return undefined;
  return only?.type === 'boolean' ? [true, false] : only?.enum;
}

/** A search around the value so far. */
function firstDimension(schema: Schema, value: unknown): object {
  const [{ type, maximum, exclusiveMaximum } = {}] = branchesOf(schema);
  const choices = choicesOf(schema);
  if (choices) return { values: choices };
  if (typeof value !== 'number') return { values: [value ?? null] };
  if (type === 'integer') return { values: [...new Set([Math.ceil(value / 2), value, 2 * value || 1])] };
  if ((maximum ?? exclusiveMaximum) === 1) return { min: 0, max: 0.7 };
  const [min, max] = (value > 0 ? [value / 10, value * 10] : [1e-6, 1e-2]).map((end) =>
    Number(end.toPrecision(3)),
  );
  return { min, max, log: true };
}

function Searched({ name, schema, beside }: { name: string; schema: Schema; beside: ReactNode }): ReactNode {
  const form = useContext(FormContext);
  const path = ['search', 'space', name];
  const dimension = fieldsAt(form.spec, path);
  const set = (key: string, value: unknown): void => form.edit([path, { ...dimension, [key]: value }]);
  return (
    <FieldRow
      label={name}
      about={schema.description}
      problems={[...problemsUnder(form, path), ...problemsUnder(form, ['params', name])]}
      beside={beside}
    >
      {(control) =>
        'values' in dimension ? (
          <Input
            {...control}
            placeholder="Values, with commas between"
            text={toField(dimension.values).replace(/^\[(.*)\]$/s, '$1')}
            onType={(text) => set('values', fromField(`[${text}]`))}
          />
        ) : (
          <>
            <Input
              {...control}
              placeholder="from"
              text={toField(dimension.min)}
              onType={(text) => set('min', fromField(text))}
            />
            to
            <Input
              aria-label={`Highest ${name}`}
              text={toField(dimension.max)}
              onType={(text) => set('max', fromField(text))}
            />
            <Check
              label="log"
              checked={dimension.log === true}
              onChange={(isLog) => set('log', isLog || undefined)}
            />
          </>
        )
      }
    </FieldRow>
  );
}

function Parameter({ name, schema }: { name: string; schema: Schema }): ReactNode {
  const { spec, edit } = useContext(FormContext);
  const [fixed, searched] = [
    ['params', name],
    ['search', 'space', name],
  ];
  const isSearched = valueAt(spec, searched) !== undefined;
  const start = (): Edit[] => [
    ...(spec.search === undefined
      ? ([
          [['search', 'algorithm'], 'tpe'],
          [['search', 'trials'], 12],
        ] as const)
      : []),
    [searched, firstDimension(schema, valueAt(spec, fixed) ?? schema.default)],
    [fixed, undefined],
  ];
  const isLast = Object.keys(fieldsAt(spec, ['search', 'space'])).length === 1;
  const toggle = (
    <button
      type="button"
      className="toggle"
      aria-label={`Sweep ${name}`}
      aria-pressed={isSearched}
      onClick={() => edit(...(isSearched ? [[isLast ? ['search'] : searched, undefined] as const] : start()))}
    >
      Sweep
    </button>
  );
  if (isSearched) return <Searched name={name} schema={schema} beside={toggle} />;
  return (
    <Field
      path={fixed}
      about={schema.description}
      fallback={schema.default === null ? 'none' : toField(schema.default)}
      choices={choicesOf(schema)}
      beside={toggle}
    />
  );
}

export function Parameters({ schemas }: { schemas: Readonly<Record<string, Schema>> }): ReactNode {
  const form = useContext(FormContext);
  const names = Object.keys(schemas).filter((name) => name !== 'model');
  const groupOf = (name: string): string | undefined =>
    schemas[name]!.group ?? (RARE.test(name) ? 'more' : undefined);
  const inGroup = (group?: string): string[] => names.filter((name) => groupOf(name) === group);
  const fieldsOf = (group?: string): ReactNode =>
    inGroup(group).map((name) => <Parameter key={name} name={name} schema={schemas[name]!} />);
  const isInUse = (name: string): boolean =>
    [
      ['params', name],
      ['search', 'space', name],
    ].some((path) => valueAt(form.spec, path) !== undefined || problemsUnder(form, path).length > 0);
  const groups = [...new Set([...names.flatMap((name) => schemas[name]!.group ?? []), 'more'])];
  return (
    <>
      {fieldsOf()}
      {groups.map(
        (group) =>
          inGroup(group).length > 0 && (
            <details
              key={group}
              ref={(details) => void (details && inGroup(group).some(isInUse) && (details.open = true))}
            >
              <summary>{group[0]!.toUpperCase() + group.slice(1)}</summary>
              <div className="stack">{fieldsOf(group)}</div>
            </details>
          ),
      )}
    </>
  );
}
