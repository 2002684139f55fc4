// The pack, sign, verify and transfer commands of the v2 CLI's conformance scenario, with us in place of each. Its
// files are read from that CLI's source. Its images are stand-ins, and its cluster is left out.
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { image, multiPlatformImage, push, sha256 } from '../../support/images.js';
import { describeWith, named, tool, v2Cli } from '../../support/outside.js';
import { Project, keyPair, succeed } from '../../support/project.js';
import { dockerRegistry, startRealRegistry } from '../../support/real-registry.js';

const [source, tar] = [named('OCM_V2_SOURCE'), tool('tar')];
const VERBS = ['pack', 'sign', 'verify', 'transfer'];
const PRODUCT = 'acme.org/sovereign/product:1.0.0';

/** As `docker buildx build --output type=oci` leaves it. */
async function writeLayout(project, file) {
  const { bytes, blobs, descriptor } = image();
  project.write({
    'layout/oci-layout': '{"imageLayoutVersion":"1.0.0"}',
    'layout/index.json': JSON.stringify({ schemaVersion: 2, manifests: [descriptor] }),
    ...Object.fromEntries([bytes, ...blobs].map((blob) => [`layout/blobs/${sha256(blob).replace(':', '/')}`, blob])),
  });
  await succeed(tar.path, ['-czf', project.path(file), 'oci-layout', 'index.json', 'blobs'], {
    cwd: project.path('layout'),
  });
}

describeWith([v2Cli, source, dockerRegistry, tar], "the v2 CLI's conformance scenario", () => {
  let registry;
  beforeAll(async () => {
    registry = await startRealRegistry();
    await push(registry.url, 'library/postgres:18', multiPlatformImage());
  });

  test.each([[[]], ...VERBS.map((verb) => [[verb]]), [VERBS]])('runs with us in place of %j', async (ours) => {
    const project = new Project();
    fs.cpSync(path.join(source.path, 'conformance/scenarios/sovereign/components'), project.path('components'), {
      recursive: true,
    });
    const postgres = 'components/postgres/component-constructor.yaml';
    project.write({
      [postgres]: project.read(postgres).replace('docker.io', registry.url),
      'tmp/keys/acme-private.pem': keyPair().privateKey,
      'tmp/keys/acme-public.pem': keyPair().publicKey,
    });
    await writeLayout(project, 'components/notes/deploy/notes.tar.gz');
    const [built, gap] = [project.path('tmp/transport-archive'), project.path('tmp/airgap-archive')];
    const site = `${registry.url}/${['site', ...ours].join('-')}`;

    const run = (isOurs, folder, env, theirArgs, ourArgs) => {
      const cwd = `components/${folder}`;
      return isOurs
        ? project.ok(ourArgs, { cwd, env })
        : succeed(v2Cli.path, theirArgs, {
            cwd: project.path(cwd),
            env: { ...project.env, OCM_DISABLE_VERSION_CHECK: 'true', ...env },
          });
    };
    const verify = (isOurs, repository) => {
      const ref = `${repository}//${PRODUCT}`;
      return run(
        isOurs,
        'product',
        { OCM_CONFIG: './config/verify.yaml' },
        ['verify', 'componentversion', ref],
        ['verify', ref],
      );
    };

    for (const name of ['notes', 'postgres', 'product']) {
      const env = {
        NAME: `acme.org/sovereign/${name}`,
        VERSION: '1.0.0',
        POSTGRES_VERSION: '18',
        OCI_LAYOUT: './deploy/notes.tar.gz',
      };
      const theirs = ['add', 'componentversion', '--repository', built, '--component-version-conflict-policy=replace'];
      await run(ours.includes('pack'), name, env, theirs, ['pack', '--to', built, '--for', 'v2']);
    }
    const ref = `${built}//${PRODUCT}`;
    await run(
      ours.includes('sign'),
      'product',
      { OCM_CONFIG: './config/sign.yaml' },
      ['sign', 'componentversion', ref],
      ['sign', ref, '--for', 'v2'],
    );
    await verify(ours.includes('verify'), built);
    for (const [from, to] of [
      [built, gap],
      [gap, site],
    ]) {
      const args = ['--copy-resources', '--recursive', `${from}//${PRODUCT}`, to];
      await run(
        ours.includes('transfer'),
        'product',
        {},
        ['transfer', 'cv', ...args],
        ['transfer', ...args, '--for', 'v2'],
      );
    }

    await verify(false, site);
    await verify(true, site);
    const accesses = (await project.descriptors(`${site}//${PRODUCT}`, '--recursive')).flatMap(({ component }) =>
      component.resources.map(({ access }) => access.imageReference ?? site),
    );
    expect(accesses.filter((address) => !address.startsWith(site))).toEqual([]);
    expect(accesses).toHaveLength(7);
  });
});
