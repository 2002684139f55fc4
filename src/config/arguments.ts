// `--cred` and `-X`, in the legacy CLI's notation.
import { InputError } from '../base/errors.js';
import { ownValue, type Json } from '../base/json.js';
import { ConfidentialText } from '../base/text/source-text.js';
import type { Task } from '../base/task.js';
import { unlocated } from '../base/yaml/reader.js';
import { parseConfidential } from './confidential.js';
import type { Draft } from './draft.js';
import { Part } from './part.js';
import { applyAttribute, describeUnknownAttribute } from './sections/attributes.js';
import { addConsumer } from './sections/consumer.js';

function argumentPart(task: Task, draft: Draft, argument: string, value: Json): Part {
  return new Part({ task, draft, baseDir: process.cwd(), argument }, unlocated(value));
}

function split(flag: string, argument: string, position: number): [string, string] {
  const [, name, value] = /^(:?[\w./-]+)=(.*)$/s.exec(argument) ?? [];
  if (name !== undefined && value !== undefined) return [name, value];
  // It may be a bare password, so it is counted rather than quoted.
  throw new InputError(`${flag} number ${position + 1} is not of the form name=value.`);
}

export async function applyAttributeArguments(task: Task, draft: Draft): Promise<void> {
  for (const [position, argument] of task.settings.attributes.entries()) {
    const [name, written] = split('-X', argument, position);
    const label = `-X ${name}`;
    const whole = argumentPart(task, draft, label, written);
    const text = written.startsWith('@') ? await whole.fileText(written.slice(1)) : written;
    const { value } = parseConfidential(new ConfidentialText(label, text), 'ocm');
    if (!(await applyAttribute(name, argumentPart(task, draft, label, value))))
      throw new InputError(`-X: ${describeUnknownAttribute(name)}`);
  }
}

/** Names with a colon say who gets the properties after them. */
export function applyCredentialArguments(task: Task, draft: Draft): void {
  const groups: { identity: Record<string, string>; properties: Record<string, string> }[] = [];
  for (const [position, argument] of task.settings.credentials.entries()) {
    const [name, value] = split('--cred', argument, position);
    const isIdentity = name.startsWith(':');
    let group = groups.at(-1);
    if (!group || (isIdentity && Object.keys(group.properties).length > 0))
      groups.push((group = { identity: {}, properties: {} }));
    const [fields, field] = isIdentity ? [group.identity, name.slice(1)] : [group.properties, name];
    if ((ownValue(fields, field) ?? value) !== value)
      throw new InputError(
        `--cred number ${position + 1} sets "${name}" again. Start each login with its :hostname=….`,
      );
    fields[field] = value;
  }
  for (const { identity, properties } of groups) {
    const part = argumentPart(task, draft, '--cred', { identity, credentials: [{ type: 'Credentials', properties }] });
    if (Object.keys(properties).length === 0)
      part.fail('an identity has no credentials after it. Add them, as in --cred username=… --cred password=….');
    // Without an identity they are the last resort, which every more specific entry of the files beats.
    addConsumer(part, Object.keys(identity).length > 0 ? draft.argumentConsumers : draft.consumers);
  }
}
