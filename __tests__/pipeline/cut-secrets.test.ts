// A secret that is cut, or that stands in a name, is as secret as a whole value.
import { expect, test } from '@jest/globals';
import { component, constructorOf } from '../support/components.js';
import { Project } from '../support/project.js';

const LONG = 'hush'.repeat(60);
const SECRETS = {
  LONG,
  PADDED: 'c2VjcmV0hushc2VjcmV0==',
  PAIR: 'password=hush-hush',
  MARKED: `${'hush'.repeat(8)}<<END`,
};
const script = (run, name) => ({ run, env: { T: `\${{ secrets.${name} }}` } });
const values = { KEY: '${{ secrets.LONG }}' };

test('no part of a secret is printed or stored', async () => {
  const project = new Project({
    ...constructorOf(component('app', { labels: [{ name: 'licence', value: '${KEY}', signing: true }] })),
    'wide.yaml': `{name: acme.org/app, version: 1.0.0, provider: {name: "\${KEY}"}, wrong: 1, labels: "\${KEY}"}`,
    'ocm-pipeline.yaml': {
      steps: {
        padded: script('echo "$T" >> "$OCM_OUTPUT"', 'PADDED'),
        pair: script('echo "$T" >> "$OCM_OUTPUT"', 'PAIR'),
        marked: script('echo "$T" >> "$OCM_OUTPUT"', 'MARKED'),
        named: script('echo "key-$T=1" >> "$OCM_OUTPUT"', 'LONG'),
        cut: script('echo "using ${T:0:30}..."; printf "%0990d%s" 0 "$T"; false', 'LONG'),
        twins: {
          matrix: { token: ['${{ secrets.LONG }}', '${{ secrets.PADDED }}'] },
          run: 'true',
          cache: { inputs: '*.yaml' },
        },
        build: { uses: 'pack', with: { values, to: './build' } },
        conflict: { uses: 'transfer', with: { from: '${{ steps.build.outputs.ref }}', to: './prod' } },
        excerpt: { uses: 'pack', with: { file: 'wide.yaml', values, to: './wide' } },
      },
    },
  });
  await project.ok('pack --values KEY=old --to ./prod');
  const { stdout, stderr, steps } = await project.run('run', { env: SECRETS });
  expect([steps.padded.outputs, steps.pair.outputs, steps.named.outputs]).toEqual([
    { '***': '=' },
    { password: '***' },
    { 'key-***': '1' },
  ]);
  expect([steps['twins[***,1]'].status, steps['twins[***,2]'].status]).toEqual(['done', 'done']);
  expect(steps.conflict.error.message).toContain('"***"');
  const stored = project.files('.ocm-pipeline').map((name) => project.read(`.ocm-pipeline/${name}`));
  expect([stdout, stderr, ...stored].join('\n').match(/.*hush.*/g)).toBeNull();
});
