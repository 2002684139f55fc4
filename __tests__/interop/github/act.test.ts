// The example workflows under act, with the released actions, for an owner with capitals. A proxy leads
// ghcr.io to a real registry on loopback.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { act, runWorkflow } from '../../support/act.js';
import { ActionsService } from '../../support/actions-service.js';
import { certificate } from '../../support/certificates.js';
import { describeWith, named, tool } from '../../support/outside.js';
import { Project, ROOT, keyPair, temporaryFolder } from '../../support/project.js';
import { dockerRegistry, startRealRegistry } from '../../support/real-registry.js';
import { exampleWorkflows, gitIn, releasedActions } from '../../support/release.js';
import { moto, startMoto } from '../../support/s3.js';
import { tunnelTo } from '../../support/servers.js';

const { privateKey, publicKey } = keyPair();
const example = (name) => path.join(ROOT, 'examples/workflows', name);

describeWith([act, dockerRegistry, tool('git')], 'under act', () => {
  let registry, repositories, toGhcr;
  beforeAll(async () => {
    const ca = await certificate('CN=Root', { ca: true });
    const { cert, key } = await certificate('CN=ghcr.io', { by: ca, usage: ['serverAuth'], hosts: ['ghcr.io'] });
    const pem = new Project({ ca: ca.cert, cert, key });
    const http = { tls: { certificate: pem.path('cert'), key: pem.path('key') } };
    [registry, { repositories }] = await Promise.all([startRealRegistry({ http }), releasedActions()]);
    toGhcr = {
      https_proxy: (await tunnelTo(registry.host)).url,
      no_proxy: '127.0.0.1',
      NODE_EXTRA_CA_CERTS: pem.path('ca'),
    };
  });

  /** The quickstart as a tagged repository. Its pipeline signs with the secret, and `change` may add to the steps. */
  async function repository(name, change = (steps) => steps) {
    const project = Project.example('quickstart').withKeys();
    const { steps, ...rest } = parse(project.read('ocm-pipeline.yaml'));
    delete steps.key;
    steps.sign.with.key = '${{ secrets.SIGNING_KEY }}';
    steps.verify.with['public-key'] = 'acme.pub';
    project.write({ 'ocm-pipeline.yaml': { ...rest, steps: change(steps) } }).remove('acme.key');
    for (const args of ['init -q', 'add .', 'commit -qm start', 'tag v1', 'tag v1.2.0'])
      await gitIn(project.dir, ...args.split(' '));
    const service = await ActionsService.start();
    Object.assign(project.env, toGhcr);
    const owner = `Acme-${name}`;
    const url = `ghcr.io/acme-${name}`;
    const shared = {
      repositories,
      service,
      node: named('NODE24_BIN').path,
      cacheFolder: temporaryFolder(),
      secrets: { SIGNING_KEY: privateKey },
      vars: { PUBLIC_KEY: publicKey },
      owner,
      tag: 'v1.2.0',
    };
    const verify = (stage) => project.ok(`verify ${url}/${stage}//acme.org/shop:v1.2.0 --public-key acme.pub`);
    return { project, service, verify, run: (file, options) => runWorkflow(project, file, { ...shared, ...options }) };
  }

  test('a release in separate steps and jobs is promoted through two environments', async () => {
    const { service, run, verify } = await repository('release');
    const { log } = await run(example('release.yml'));
    expect(log).not.toContain(privateKey.split('\n')[2]);
    expect(log.match(/\| saved \d+ files? as/g)).toHaveLength(2);
    expect(service.artifacts.map(({ name }) => name)).toEqual(['release.tar']);
    expect(service.blobs.get(service.artifacts[0].blob).includes('PRIVATE KEY')).toBe(false);
    const released = await verify('dev');

    await run(example('promote.yml'), {
      event: 'workflow_dispatch',
      run: '2',
      inputs: { component: 'acme.org/shop:v1.2.0' },
    });
    expect((await verify('production')).outputs.digest).toBe(released.outputs.digest);
  }, 300_000);

  describeWith([moto], 'the scheduled export', () => {
    test('delivers what is new to a bucket, and keeps its receipt in the repository', async () => {
      const { project, run } = await repository('schedule');
      const [s3, origin, production] = [await startMoto(), temporaryFolder(), `${registry.url}/schedule/production`];
      await project.ok(`run --var target=${production}`, { env: { SIGNING_KEY: privateKey } });
      fs.copyFileSync(path.join(ROOT, 'examples/air-gap/export.yaml'), project.path('export.yaml'));
      await gitIn(origin, 'init', '--bare');
      for (const args of [`remote add origin ${origin}`, 'push -qu origin HEAD'])
        await gitIn(project.dir, ...args.split(' '));

      const { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, ...env } = s3.env;
      const week = (number) =>
        run(
          exampleWorkflows().find((file) => file.includes('air-gap')),
          {
            event: 'schedule',
            run: number,
            env,
            secrets: { AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY },
            vars: { REGISTRY: path.posix.dirname(production), BUCKET: s3.bucket },
          },
        );
      await week('1');
      await gitIn(project.dir, 'pull', '-q');
      expect(project.read('receipt.json')).toContain('acme.org/shop');
      await week('2');
      expect((await s3.keys()).filter((key) => !key.startsWith('shop-1.tar'))).toEqual([]);
      await project.ok('verify s3://bucket/shop-1.tar --public-key acme.pub', { env: s3.env });
    }, 300_000);
  });

  test('a failed job resumes on a fresh runner', async () => {
    const { run, verify } = await repository('resume', (steps) => ({
      ...steps,
      test: { run: 'true', cache: { inputs: ['chart/**'] } },
      smoke: { needs: ['deliver', 'test'], run: 'test "$GITHUB_RUN_ATTEMPT" = 2' },
    }));
    const statuses = ({ printed }) =>
      Object.fromEntries(
        printed.flatMap((line) => (/^(\w+): (\w+)/.test(line) ? [line.split(/:? /, 2).reverse()] : [])),
      );
    expect(statuses(await run(example('pipeline.yml'), { succeeds: false }))).toMatchObject({
      test: 'done',
      deliver: 'done',
      smoke: 'failed',
    });
    const second = await run(example('pipeline.yml'), { attempt: '2' });
    expect(statuses(second)).toMatchObject({ test: 'cached', deliver: 'cached', smoke: 'done' });
    expect(second.printed).toContain(`Delivered ${(await verify('dev')).outputs.ref}`);
  }, 300_000);

  test('the reusable workflow plans, fans out and finishes', async () => {
    const { run, verify } = await repository('sharded');
    const { entries } = await run(example('sharded.yml'));
    const verdicts = (job) =>
      entries.filter(({ jobID, msg }) => jobID === job && /^\w+: verify/.test(msg)).map(({ msg }) => msg.split(':')[0]);
    expect(['plan', 'shard', 'finish'].map(verdicts)).toEqual([
      ['pending'],
      ['skipped', 'skipped', 'skipped'],
      ['done'],
    ]);
    await verify('dev');
  }, 300_000);

  test('hostile text comes through a composite action unchanged', async () => {
    const text = `"'$(touch pwned) \`id\` \\ <b>\n::error::boom\nto: /elsewhere`;
    const { project, run } = await repository('hostile');
    const seen = path.join(temporaryFolder(), 'seen');
    const steps = [
      { uses: 'actions/checkout@v5' },
      {
        id: 'render',
        uses: 'ocm/render@v1',
        with: { file: '${{ vars.FILE }}', values: 'TEXT: ${{ toJSON(vars.TEXT) }}' },
      },
      { run: `test ! -e pwned; printf %s "$OUT" >${seen}`, env: { OUT: '${{ steps.render.outputs.stdout }}' } },
    ];
    const file = `a"b $(touch pwned)\nto: x.txt`;
    project.write({
      [file]: '[${TEXT}]',
      'workflow.yml': { on: 'push', jobs: { one: { 'runs-on': 'ubuntu-latest', steps } } },
    });
    const { entries } = await run('workflow.yml', { vars: { FILE: file, TEXT: text } });
    expect(fs.readFileSync(seen, 'utf8')).toBe(`[${text}]`);
    expect(entries.filter(({ command }) => command === 'error')).toEqual([]);
  }, 300_000);
});
