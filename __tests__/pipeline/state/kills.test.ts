// After SIGKILL at any change on disk, the same command finishes the job and clears what was left.
import { expect, test } from '@jest/globals';
import { KILL_TEST_TIMEOUT_MS, killPoints, leftovers, runUntilKilled } from '../../support/kill-points.js';
import { Project } from '../../support/project.js';

function quickstart() {
  const project = Project.example('quickstart').withKeys('keys/acme');
  project.remove('keys/acme.pub');
  return project;
}

test.each(['./out/delivery.tar', './out/delivery.ctf'])(
  'the quickstart into %s; a tar is whole or absent',
  async (target) => {
    const command = `run --var target=${target}`;
    for (const point of await killPoints(quickstart(), command, 6)) {
      const project = quickstart();
      await runUntilKilled(project, command, point);
      if (project.exists('out/delivery.tar')) await project.ok(`verify ${target} --public-key keys/acme.pub`);
      expect((await project.ok(command)).statuses.verify).toBe('done');
      expect({ point, leftovers: leftovers(project) }).toEqual({ point, leftovers: [] });
      expect(project.read('.ocm-pipeline/.gitignore')).toBe('*\n');
    }
  },
  KILL_TEST_TIMEOUT_MS,
);

const constructor = { file: 'component-constructor.yaml', values: { VERSION: '1.0.0' } };
const DELIVERY = {
  render: { uses: 'render', with: { ...constructor, to: './out/constructor.yaml' } },
  pack: { needs: 'render', uses: 'pack', with: { ...constructor, to: './out/build.tgz' } },
  sign: { uses: 'sign', with: { from: '${{ steps.pack.outputs.ref }}', key: 'keys/acme.key' } },
  export: {
    uses: 'export',
    with: {
      from: '${{ steps.sign.outputs.ref }}',
      to: './out/bundle.tar',
      'volume-size': '16KiB',
      receipt: './out/sent.json',
    },
  },
  import: {
    uses: 'import',
    with: { from: '${{ steps.export.outputs.path }}', to: './out/site.tar', receipt: './out/held.json' },
  },
  download: { uses: 'download', with: { from: '${{ steps.import.outputs.ref }}', to: './out/files', recursive: true } },
};

test(
  'a delivery through every other step that writes files gives the same bytes',
  async () => {
    const delivery = () => quickstart().write({ 'ocm-pipeline.yaml': { steps: DELIVERY } });
    const resultOf = (project) =>
      project.files('out').map((name) => [name, project.bytes(`out/${name}`).toString('base64')]);
    const undisturbed = delivery();
    for (const point of await killPoints(undisturbed, 'run', 6)) {
      const project = delivery();
      await runUntilKilled(project, 'run', point);
      await project.ok();
      expect({ point, leftovers: leftovers(project) }).toEqual({ point, leftovers: [] });
      expect({ point, files: resultOf(project) }).toEqual({ point, files: resultOf(undisturbed) });
    }
  },
  KILL_TEST_TIMEOUT_MS,
);
