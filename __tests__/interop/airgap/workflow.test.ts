import path from 'node:path';
import { expect, test } from '@jest/globals';
import { act, runWorkflow } from '../../support/act.js';
import { ActionsService } from '../../support/actions-service.js';
import { release } from '../../support/bundles.js';
import { describeWith, named, tool } from '../../support/outside.js';
import { Project, ROOT, keyPair, succeed, temporaryFolder } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';
import { gitIn, releasedActions } from '../../support/release.js';
import { startS3 } from '../../support/s3.js';

const workflow = path.join(ROOT, 'examples/air-gap/weekly.yml');
const actionlint = tool('actionlint');

describeWith([actionlint], 'actionlint', () => {
  test('accepts the weekly workflow', async () => {
    expect(await succeed(actionlint.path, [workflow], { cwd: temporaryFolder() })).toBe('');
  });
});

describeWith([act, tool('git')], 'the weekly workflow under act', () => {
  test('commits its receipt, so that the next run has nothing to deliver', async () => {
    const [registry, s3, service, { repositories }] = await Promise.all([
      TestRegistry.start(),
      startS3(),
      ActionsService.start(),
      releasedActions(),
    ]);
    await release(new Project().withKeys(), '1.0.0', { to: `${registry.url}/production` });
    const [project, origin] = [
      Project.example('air-gap').write({ 'acme.pub': keyPair().publicKey }),
      temporaryFolder(),
    ];
    await gitIn(origin, 'init', '-q', '--bare');
    for (const args of ['init -q', 'add .', 'commit -qm start', `remote add origin ${origin}`, 'push -qu origin HEAD'])
      await gitIn(project.dir, ...args.split(' '));

    const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, ...env } = s3.env;
    for (const run of ['1', '2']) {
      const secrets = { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY };
      const vars = { REGISTRY: registry.url, BUCKET: s3.bucket };
      await runWorkflow(project, workflow, {
        event: 'schedule',
        run,
        repositories,
        service,
        env,
        secrets,
        vars,
        node: named('NODE24_BIN').path,
      });
      await gitIn(project.dir, 'pull', '-q');
      expect(await s3.keys()).toEqual(['shop-1.tar.001', 'shop-1.tar.sha256']);
      expect(project.read('receipt.json')).toContain('"bundle": "shop-1.tar (');
    }
  }, 300_000);
});
