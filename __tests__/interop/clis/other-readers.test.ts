// What we write, read by programs that share no code with OCM's CLIs or with us.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { sha256 } from '../../support/images.js';
import { describeWith, tool } from '../../support/outside.js';
import {
  AWKWARD_VALUES,
  IMAGES,
  NOTES,
  SHOP,
  productProject,
  registryTools,
  startRegistries,
} from '../../support/product.js';
import { ROOT, succeed } from '../../support/project.js';
import { skopeo } from '../../support/real-registry.js';

const [helm, oras] = [tool('helm'), tool('oras')];

/** The first Python on the PATH that has the package. */
const gardener = {
  name: 'gardener-ocm',
  path: (process.env.PATH ?? '')
    .split(path.delimiter)
    .map((folder) => path.join(folder, 'python3'))
    .find((python) => spawnSync(python, ['-c', 'import ocm.retrieve']).status === 0),
};

describeWith(registryTools, 'a product that we have published', () => {
  let project, registries, repository;
  const run = (program, ...args) => succeed(program.path, args, { cwd: project.dir, env: project.env });
  beforeAll(async () => {
    registries = await startRegistries();
    project = productProject(registries);
    repository = `${registries.host}/published`;
    await project.ok('pack --to ./ctf --templater none');
    await project.ok(`sign ./ctf//${SHOP} --key acme.key`);
    await project.ok(`transfer ./ctf ${repository} --copy-resources`);
  });

  describeWith([gardener], 'gardener-ocm', () => {
    test('reads its descriptors, labels, references, blobs and images', async () => {
      const script = path.join(ROOT, '__tests__/support/read-with-gardener.py');
      const shop = JSON.parse(await run(gardener, script, repository, ...SHOP.split(':')));
      // PyYAML takes a number for text if it has an exponent and no dot.
      const numbers = AWKWARD_VALUES.numbers.map((number) => (number === 1e21 ? '1e+21' : number));
      expect(shop.labels).toEqual({ ...AWKWARD_VALUES, numbers, unsigned: { absent: null } });
      const images = Object.fromEntries(Object.entries(IMAGES).map(([name, { digest }]) => [name, digest]));
      expect(shop.resources).toMatchObject({ notes: NOTES, ...images });
      expect(shop.references.library.references.base.resources).toEqual({ licence: 'Apache-2.0' });
    });
  });

  describeWith([helm], 'helm', () => {
    test('renders the chart that we download', async () => {
      await project.ok(`download ${repository}//${SHOP} --resource chart --download-handlers`);
      expect(await run(helm, 'template', 'mine', 'chart.tgz')).toContain('name: mine');
    });
  });

  describeWith([skopeo], 'skopeo', () => {
    test('reads the images that we download, as a tar and as a folder', async () => {
      const download = `download ${repository}//${SHOP} --resource oci-multi`;
      await project.ok(`${download} --to image.tar`);
      await project.ok(`${download} --to arm --oci-layout --platform linux/arm64`);
      expect(sha256(await run(skopeo, 'inspect', '--raw', 'oci-archive:image.tar:1.0'))).toBe(
        IMAGES['oci-multi'].digest,
      );
      expect(JSON.parse(await run(skopeo, 'inspect', '--config', 'oci:arm:1.0')).architecture).toBe('arm64');
    });
  });

  describeWith([oras], 'oras', () => {
    test('copies a version into an OCI layout, from which we read it', async () => {
      const artifact = `${repository}/component-descriptors/acme.org/base:1.0.0`;
      await run(oras, 'cp', '--to-oci-layout', artifact, 'layout:any');
      await project.ok('download ./layout//acme.org/base:1.0.0 --resource licence');
      expect(project.read('licence')).toBe('Apache-2.0');
    });
  });
});
