// The action.yml files: the runner, and a composite action for each step kind.
import { stringify } from 'yaml';
import { COMMON_INPUTS, RUNNER_INPUTS, type InputDefinition } from '../../src/github/inputs.js';
import { REPORT_OUTPUTS, TOTAL_OUTPUTS } from '../../src/github/outputs.js';
import { PACK_INPUTS } from '../../src/github/pack-defaults.js';
import { NOT_GIVEN, isGuarded } from '../../src/github/step-options.js';
import type { Kind } from '../../src/pipeline/file/model.js';
import { describeOptions, type OptionInfo } from '../../src/pipeline/kind/options.js';
import { componentOutputs } from '../../src/steps/shared/components.js';
import { loadBuiltInKinds } from '../../src/steps/table.js';
import type { Generator } from './generator.js';

const KINDS = await loadBuiltInKinds();

export const RUNNER_NAME = 'run';
/** In the source tree: this repository at the running commit. It needs a sub-path, hence a second copy of the runner. */
export const OWN_RUNNER = `$/actions/${RUNNER_NAME}`;
export const RUNNER_SUMMARY = 'Run an ocm-pipeline file, or one step: pack, sign, verify and transfer OCM components.';

const BRANDING = { icon: 'package', color: 'blue' };
const FORMS: Partial<Record<OptionInfo['shape'], string>> = {
  list: 'One a line, or a JSON array.',
  map: 'As name=value lines, or a YAML or JSON map.',
};

function actionFile(action: object): string {
  const text = stringify(action, { lineWidth: 0, aliasDuplicateObjects: false, singleQuote: true });
  return `# Written by "npm run generate" from the definitions in src/steps and src/github.\n${text}`;
}

function mapValues<From, To>(map: Readonly<Record<string, From>>, change: (value: From, name: string) => To) {
  return Object.fromEntries(Object.entries(map).map(([name, value]) => [name, change(value, name)]));
}

/** `dist` is the way from the action's folder to the bundle. */
export function runnerAction(dist: string): string {
  const ofSteps = KINDS.flatMap(({ outputs }) => Object.keys(outputs)).map((name) => {
    const kinds = KINDS.filter(({ outputs }) => name in outputs).map(({ kind }) => kind);
    return [name, `With "step": the output of ${kinds.join(', ')}.`] as const;
  });
  const outputs = { ...Object.fromEntries(ofSteps), ...componentOutputs, ...TOTAL_OUTPUTS, ...REPORT_OUTPUTS };
  return actionFile({
    name: 'OCM pipeline',
    description: RUNNER_SUMMARY,
    branding: BRANDING,
    inputs: RUNNER_INPUTS,
    outputs: mapValues(outputs, (description) => ({ description })),
    runs: { using: 'node24', main: `${dist}/action-main.js`, post: `${dist}/action-post.js`, 'post-if': 'always()' },
  });
}

/** A step's own default stays with the step, where the configuration or the checkout can still overrule it. */
function inputOf(kind: Kind, option: OptionInfo): InputDefinition & { readonly required?: boolean } {
  const { description, shape, choices, defaultValue, isRequired } = option;
  const notes = [
    description,
    choices && `One of: ${choices.join(', ')}.`,
    FORMS[shape],
    defaultValue !== undefined &&
      `Default: ${typeof defaultValue === 'string' ? defaultValue : JSON.stringify(defaultValue)}.`,
  ];
  return {
    description: notes.filter(Boolean).join(' '),
    required: isRequired || undefined,
    default: !isRequired && isGuarded(kind, option) ? NOT_GIVEN : undefined,
  };
}

/**
 * No shell is involved, since only a JavaScript action gets the token for the cache and the artifacts. Each input
 * travels as a JSON string, so whatever it holds stays its value.
 */
export function compositeAction(kind: Kind, runner: string): string {
  const own = {
    ...Object.fromEntries(describeOptions(kind).map((option) => [option.name, inputOf(kind, option)])),
    ...(kind.kind === 'pack' && PACK_INPUTS),
  };
  const clash = [
    ...Object.keys(own).filter((name) => name in COMMON_INPUTS),
    ...Object.keys(kind.outputs).filter((name) => name in REPORT_OUTPUTS),
  ];
  if (clash.length > 0) throw new Error(`${kind.kind} has a name that every action uses: ${clash.join(', ')}.`);
  if (JSON.stringify([kind.summary, kind.outputs, own]).includes('${{'))
    throw new Error(`a description of ${kind.kind} holds an expression, which GitHub would evaluate. Reword it.`);
  const options = Object.keys(own).map((name) => `${name}: \${{ toJSON(inputs.${name}) }}\n`);
  const common = mapValues(COMMON_INPUTS, (_, name) => `\${{ inputs.${name} }}`);
  return actionFile({
    name: `OCM ${kind.kind}`,
    description: kind.summary,
    branding: BRANDING,
    inputs: { ...own, ...COMMON_INPUTS },
    outputs: mapValues({ ...kind.outputs, ...REPORT_OUTPUTS }, (description, name) => ({
      description,
      value: `\${{ steps.ocm.outputs.${name} }}`,
    })),
    runs: {
      using: 'composite',
      steps: [{ id: 'ocm', uses: runner, with: { step: kind.kind, with: options.join(''), ...common } }],
    },
  });
}

export const actionFiles: Generator = async () => ({
  'action.yml': runnerAction('dist'),
  [`actions/${RUNNER_NAME}/action.yml`]: runnerAction('../../dist'),
  ...Object.fromEntries(KINDS.map((kind) => [`actions/${kind.kind}/action.yml`, compositeAction(kind, OWN_RUNNER)])),
});
