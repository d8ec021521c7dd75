/** Transforms by name, as a spec lists them. Only `transformFrom` needs the addon. */
import { z } from 'zod';
import { quote, suggest } from '#protocol';
import type { Definition } from './definition.ts';
import { DISTORTIONS } from './distortions.ts';
import { FRAMES } from './frames.ts';
import { joinWarps, MATRIX_WARPS } from './matrices.ts';
import { NORMALIZERS } from './normalizing.ts';
import { PIXEL_CHANGES } from './pixels.ts';
import {
  Compose,
  describeShape,
  type ImageShape,
  type Sample,
  shapeOf,
  type Transform,
} from './transform.ts';

const DEFINITIONS: Readonly<Record<string, Definition>> = {
  ...FRAMES,
  ...MATRIX_WARPS,
  ...DISTORTIONS,
  ...PIXEL_CHANGES,
  ...NORMALIZERS,
};
const NAMES = Object.keys(DEFINITIONS);
const MAX_STEPS = 64;

interface Step {
  name: string;
  definition: Definition;
  options: unknown;
}

const isMap = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function describeIssue(name: string, given: Record<string, unknown>, issue: z.core.$ZodIssue): string {
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys;
    return `${name} has no option ${quote(key)}. ${suggest(key, Object.keys(DEFINITIONS[name]!.options.shape))}`;
  }
  if (issue.path.length === 0) return `${name} has ${quote(given)}. ${issue.message}.`;
  const key = String(issue.path[0]);
  if (given[key] !== undefined) return `${name} has ${key}: ${quote(given[key])}. ${issue.message}.`;
  return `${name} needs a value, as in { ${name}: VALUE } or { ${name}: { ${key}: VALUE } }. ${issue.message}.`;
}

/** The step, or what is wrong with it. */
function readStep(written: unknown): Step | string {
  const entries =
    typeof written === 'string' ? [[written, null] as const] : isMap(written) ? Object.entries(written) : [];
  if (entries.length !== 1) {
    return (
      `${quote(written)} is not one transform. List each apart, as a name or a name with its value, ` +
      'as in [flip, { rotate: 10 }, { zoom: { factor: 0.1, p: 0.5 } }].'
    );
  }
  const [name, value] = entries[0]!;
  if (!Object.hasOwn(DEFINITIONS, name))
    return `There is no transform ${quote(name)}. ${suggest(name, NAMES)}`;
  const definition = DEFINITIONS[name]!;
  const given = isMap(value) ? value : value === null ? {} : { [definition.short]: value };
  const parsed = definition.options.safeParse(given);
  if (parsed.success) return { name, definition, options: parsed.data };
  const { issues } = parsed.error;
  // A misspelt option also leaves the right one missing.
  return describeIssue(name, given, issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0]!);
}

function readSteps(list: readonly unknown[], refuse: (problem: string, position: number) => void): Step[] {
  const steps: Step[] = [];
  for (const [position, written] of list.slice(0, MAX_STEPS).entries()) {
    const step = readStep(written);
    const scaling = steps.find(({ definition }) => definition.range === 'lost');
    if (typeof step === 'string') refuse(step, position);
    else if (scaling && step.definition.range === 'needed')
      refuse(
        `${step.name} needs values from 0 to 1, which ${scaling.name} does not leave. Put it before ${scaling.name}.`,
        position,
      );
    else steps.push(step);
  }
  return steps;
}

const TransformList = z
  .array(z.unknown(), 'Give a list of transforms, as in [{ rotate: 10 }, normalize]')
  .max(MAX_STEPS, `Give at most ${MAX_STEPS} transforms`);

/** A whole list. Parsing checks it, and leaves it as it was written. */
export const TransformSpec = TransformList.superRefine((list, context) => {
  readSteps(list, (message, position) =>
    context.addIssue({ code: 'custom', message, path: [position], input: {} }),
  );
}).describe(
  `What is done to images, in order, as in [{ rotate: 10 }, normalize]. Any of ${NAMES.join(', ')}`,
);
export type TransformSpec = readonly unknown[];

/** Each step with the shape that it is given, and the shape that the last one gives. */
function plan(
  spec: TransformSpec,
  shape: ImageShape,
): { steps: (Step & { input: ImageShape })[]; output: ImageShape } {
  const list = TransformList.safeParse(spec);
  if (!list.success)
    throw new RangeError(`The transforms are ${quote(spec)}. ${list.error.issues[0]!.message}.`);
  const { channels, height, width } = { ...shape };
  let output = { channels, height, width };
  if (!Object.values(output).every((size) => Number.isInteger(size) && size > 0))
    throw new RangeError(
      `The images' shape is ${quote(shape)}. Give { channels, height, width }, each 1 or more.`,
    );
  const steps = readSteps(spec, (problem) => {
    throw new RangeError(problem);
  }).map((step) => {
    const input = output;
    const given = step.definition.shape?.(step.options, input) ?? input;
    if (typeof given === 'string') throw new RangeError(`${step.name} ${given}.`);
    output = given;
    return { ...step, input };
  });
  return { steps, output };
}

/** The same in training and evaluation. Throws a RangeError if a step cannot take its images. */
export function shapeAfter(spec: TransformSpec, shape: ImageShape): ImageShape {
  return plan(spec, shape).output;
}

/** Takes images of another size too, if every step can. */
class Planned extends Compose {
  readonly #spec: TransformSpec;
  readonly #shape: ImageShape;

  constructor(spec: TransformSpec, shape: ImageShape) {
    const { steps } = plan(spec, shape);
    super(joinWarps(steps.map(({ definition, options, input }) => definition.build(options, input))));
    [this.#spec, this.#shape] = [spec, shape];
  }

  protected override change(sample: Sample): Sample {
    const given = shapeOf(sample.images);
    if (given.channels !== this.#shape.channels) {
      throw new RangeError(
        `The transforms were made for images of ${describeShape(this.#shape)}, but images has the shape ` +
          `[${sample.images.shape}]. Give a batch as [images, channels, height, width].`,
      );
    }
    if (given.height !== this.#shape.height || given.width !== this.#shape.width) plan(this.#spec, given);
    return super.change(sample);
  }
}

/** For images of `shape`. If it has `normalize` or `zca`, call `fit` or load a state before using it. */
export function transformFrom(spec: TransformSpec, shape: ImageShape): Transform {
  return new Planned(spec, shape);
}

/** The first transform that keeps values within 0 and 1, and so would spoil images in another range. */
export function firstClipping(spec: TransformSpec, shape: ImageShape): string | undefined {
  return plan(spec, shape).steps.find(({ definition }) => definition.range === 'needed')?.name;
}
