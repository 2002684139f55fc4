// A signed product in `./dev`, and pipelines in which someone else acts between two steps.
import * as z from 'zod';
import { component, constructorOf, referenceTo, textResource } from './components.js';
import { defineStep, runPipeline } from './library.js';
import { InProcess, copyOf } from './signing.js';
import { editDescriptor } from './tampering.js';

export const shopIn = (place) => `${place}//acme.org/shop:1.0.0`;
export const outputOf = (step, name = 'ref') => `\${{ steps.${step}.outputs.${name} }}`;
export const GATE = { uses: 'verify', with: { from: shopIn('./dev'), 'public-key': 'acme.pub' } };

const base = (text, skipDigestGeneration) =>
  component('base', { resources: [textResource('settings', text, { skipDigestGeneration })] });

/** How much the stored descriptors say of `base`, which lies two references below the signature. */
export const FORMS = ['every digest', 'no reference digests', 'no resource digest'];

export class Gated extends InProcess {
  /** `meddle` runs in the step of that kind. */
  async pipeline(steps, meddle = () => undefined) {
    this.write({ 'ocm-pipeline.yaml': { steps } });
    const warnings = [];
    const run = async () => (await meddle(), {});
    const report = await runPipeline({
      cwd: this.dir,
      env: this.env,
      kinds: [defineStep({ kind: 'meddle', summary: '', options: z.object({}), outputs: {}, run })],
      onEvent: ({ type, message }) => type === 'warning' && warnings.push(message),
    });
    const entries = Object.entries(report.steps);
    return {
      steps: report.steps,
      warnings,
      statuses: Object.fromEntries(entries.map(([id, { status }]) => [id, status])),
      errors: Object.fromEntries(entries.flatMap(([id, { error }]) => (error ? [[id, error.code]] : []))),
    };
  }

  /** Puts a `base` with other content in the place. */
  async swap(place) {
    await this.ok(['pack', 'swapped.yaml', '--to', place, '--overwrite']);
  }
}

const templates = {};

export async function gatedShop(form = FORMS[0]) {
  const isOpen = form === 'no resource digest';
  templates[form] ??= (async () => {
    const project = new Gated({
      ...constructorOf(
        base('reviewed', isOpen),
        component('db', { componentReferences: [referenceTo('base')] }),
        component('shop', { resources: [textResource('notes', 'notes')], componentReferences: [referenceTo('db')] }),
      ),
      'swapped.yaml': base('never verified', isOpen),
    }).withKeys();
    await project.ok('pack component-constructor.yaml --to ./dev');
    await project.ok(['sign', shopIn('./dev'), '--key', 'acme.key']);
    for (const name of form === 'no reference digests' ? ['shop', 'db'] : [])
      editDescriptor(project, 'dev', name, ({ component }) => delete component.componentReferences[0].digest);
    return project;
  })();
  return copyOf(await templates[form]);
}
