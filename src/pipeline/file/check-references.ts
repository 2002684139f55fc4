import type { Problem } from '../../base/errors.js';
import { isObject } from '../../base/json.js';
import { suggest } from '../../base/text/suggest.js';
import { partOf } from '../../base/yaml/reader.js';
import type { ContextName, ExpressionReference } from '../expressions/expression.js';
import { sortSteps } from './graph.js';
import { matrixKeys } from './matrix.js';
import type { Step } from './model.js';

const STEP_FIELDS = ['outputs', 'outcome', 'conclusion', 'status'];

/** What the expressions at one place of the file may use. */
export interface Visibility {
  /** Says where, for messages. */
  readonly place: string;
  readonly vars: readonly string[];
  readonly steps?: ReadonlyMap<string, Step>;
  /** `any`: the keys are not known yet. */
  readonly matrix?: readonly string[] | 'any';
}

export function checkReferences(references: readonly ExpressionReference[], visible: Visibility): Problem[] {
  return references.flatMap(({ context, path, location }) => {
    const message = objection(context, path, visible);
    return message === undefined ? [] : [{ message, location }];
  });
}

function objection(
  context: ContextName,
  [name, field, output]: readonly string[],
  visible: Visibility,
): string | undefined {
  const { vars, steps, matrix, place } = visible;
  if ((context === 'steps' && !steps) || (context === 'matrix' && !matrix))
    return `"${context}" cannot be used in ${place}.`;
  if (name === undefined) {
    return context === 'steps' || context === 'secrets'
      ? `"${context}" must be followed by a fixed name, as in ${context}.name.`
      : undefined;
  }
  if (context === 'vars' && !vars.includes(name))
    return `unknown var "${name}".${suggest(name, vars) || ' Declare it under "vars".'}`;
  if (context === 'matrix' && matrix !== 'any' && !matrix?.includes(name))
    return `the matrix has no "${name}".${suggest(name, matrix ?? [])}`;
  if (context !== 'steps') return undefined;

  const step = steps?.get(name);
  if (!step) return `unknown step "${name}".${suggest(name, steps?.keys() ?? [])}`;
  if (field !== undefined && !STEP_FIELDS.includes(field))
    return `a step has no "${field}".${suggest(field, STEP_FIELDS)}`;
  if (field !== 'outputs' || output === undefined || !('kind' in step.action)) return undefined;
  const outputs = Object.keys(step.action.kind.outputs);
  return outputs.includes(output) ? undefined : `step "${name}" has no output "${output}".${suggest(output, outputs)}`;
}

/** Unknown names and cycles, over all steps. */
export function checkSteps(list: readonly Step[], vars: readonly string[]): Problem[] {
  const steps = new Map(list.map((step) => [step.id, step]));
  const problems = list.flatMap((step) => {
    const { written, matrix, options, settings, condition } = step;
    const keys = matrix && (matrixKeys(isObject(written.value) ? written.value.matrix : undefined) ?? 'any');
    const needs = partOf(written, ['needs']);
    return [
      ...checkReferences([...options.references, ...settings.references, ...(condition?.references ?? [])], {
        place: 'a step without a matrix',
        vars,
        steps,
        matrix: keys,
      }),
      ...checkReferences(matrix?.references ?? [], { place: 'the matrix itself', vars, steps }),
      ...[needs.value]
        .flat()
        .flatMap((id, index) =>
          typeof id !== 'string' || steps.has(id)
            ? []
            : { message: `unknown step "${id}".${suggest(id, steps.keys())}`, location: needs.locate([index]) },
        ),
    ];
  });
  const cycles = sortSteps(list).cycles.map((cycle) => ({
    message: `these steps wait for each other in a cycle: ${cycle.join(' -> ')}. Remove one of the dependencies.`,
    location: steps.get(cycle[0] ?? '')?.written.locate([], 'key'),
  }));
  return [...problems, ...cycles];
}
