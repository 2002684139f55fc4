import type { Location, Problem } from '../../base/errors.js';
import { isObject, ownValue } from '../../base/json.js';
import { partOf, type Located } from '../../base/yaml/reader.js';
import type { Pipeline, Step } from './model.js';
import { rolesOf } from '../kind/roles.js';

/** The places among a step's evaluated options, or its script's declared files, that lack a part. */
export function gapsIn({ gaps, aliases }: Pipeline, step: Step, options: Located, settings: Located): Problem[] {
  const problems: Problem[] = [];
  const refuse = (message: string, location: Location | undefined): void => void problems.push({ message, location });
  const examine = (name: string, written: Located, isComputed: boolean): void => {
    for (const text of [written.value].flat(2).filter((item) => typeof item === 'string')) {
      const alias = ownValue(aliases, /^\+?([\w-]+)(?:[/:]|$)/.exec(text)?.[1] ?? '');
      const cause = (isComputed ? gaps.causeOf(text) : undefined) ?? gaps.causeOf(alias);
      if (cause) {
        refuse(
          `${String(cause)} is empty, so "${name}" would name another place than is meant. Set it, or give it a default with ||.`,
          cause.location ?? written.locate([]),
        );
      }
    }
  };
  if ('script' in step.action) {
    for (const side of ['inputs', 'outputs'])
      examine(side, partOf(settings, ['cache', side]), step.settings.expressionsAt(['cache']).length > 0);
    return problems;
  }
  for (const [name, { use }] of rolesOf(step.action.kind)) {
    const [option, expressions] = [partOf(options, [name]), step.options.expressionsAt([name])];
    examine(name, option, expressions.length > 0);
    if (use !== 'write') continue;
    if ([option.value].flat(2).some((text) => typeof text === 'string' && text.trim().includes('\n') && !isJson(text)))
      refuse(`"${name}" has several lines, but a place has one.`, option.locate([]));
  }
  return problems;
}

/** An output that was not set counts as "not given", which would send the result to the default place. */
export function lostTargetsIn(step: Step, options: Located): Problem[] {
  if (!('kind' in step.action) || !isObject(options.value)) return [];
  const { value } = options;
  return [...rolesOf(step.action.kind)].flatMap(([name, { use }]) => {
    const [only] = step.options.expressionsAt([name]);
    const isLost = use === 'write' && value[name] === null && only?.isPlainReference;
    return isLost && only.references[0]?.context === 'steps'
      ? {
          message: `${String(only)} is not set, so "${name}" names no place. Set that output.`,
          location: only.location,
        }
      : [];
  });
}

function isJson(text: string): boolean {
  return /^[^{\n]*\{/.test(text);
}
