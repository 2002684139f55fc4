// What both OCM CLIs must be able to exchange with us. docs/compatibility.md reports the results.
import { beforeAll, describe, expect, test } from '@jest/globals';
import { legacy, v2 } from '../../support/ocm-clis.js';
import { describeWith, legacyCli, v2Cli } from '../../support/outside.js';
import {
  FULL_PRODUCT,
  IMAGES,
  NOTES,
  V2_PRODUCT,
  productProject,
  registryTools,
  startRegistries,
} from '../../support/product.js';

const ARCHIVES = { directory: './folder.ctf', tar: './archive.tar', tgz: './archive.tgz' };

const signedLabels = ({ labels }) =>
  Object.fromEntries(labels.filter(({ signing }) => signing).map(({ name, value }) => [name, value]));

function expectVerified({ code, stdout, stderr }) {
  expect({ code, output: code === 0 ? '' : stdout + stderr }).toEqual({ code: 0, output: '' });
}

/** Verifies, downloads everything, and compares it with what went in. */
async function expectWholeProduct(project, repository, { id, values }) {
  const [ref, out] = [`${repository}//${id}`, `out-${repository.replace(/\W/g, '')}`];
  project.write({
    [`${out}.yaml`]: {
      steps: {
        verify: { uses: 'verify', with: { from: ref, 'public-key': 'acme.pub' } },
        get: { uses: 'get', with: { from: ref, output: 'json' } },
        download: {
          uses: 'download',
          with: { from: ref, to: out, recursive: true, 'download-handlers': true },
        },
        images: { uses: 'download', with: { from: ref, to: `${out}-images`, type: 'ociImage', 'oci-layout': true } },
      },
    },
  });
  const { steps } = await project.ok(['run', `${out}.yaml`]);
  expect(signedLabels(JSON.parse(steps.get.stdout)[0].component)).toEqual(values);
  const shop = id.replace(':', '/');
  expect(project.read(`${out}/${shop}/notes`)).toBe(NOTES);
  expect(project.read(`${out}/${shop}/cli-architecture=arm64,os=linux`)).toBe('for arm64');
  expect(project.read(`${out}/${shop}/manual/guide/install.md`)).toBe('# Install\n');
  expect(project.read(`${out}/${shop}/acme.org/library/1.0.0/acme.org/base/1.0.0/licence`)).toBe('Apache-2.0');
  expect(project.exists(`${out}/${shop}/chart.tgz`)).toBe(true);
  for (const [name, { digest }] of Object.entries(IMAGES))
    expect(JSON.parse(project.read(`${out}-images/${shop}/${name}/index.json`)).manifests[0].digest).toBe(digest);
}

describe.each([
  {
    name: 'the legacy CLI',
    binary: legacyCli,
    drive: legacy,
    target: 'legacy',
    product: FULL_PRODUCT,
    writes: Object.keys(ARCHIVES),
  },
  { name: 'the v2 CLI', binary: v2Cli, drive: v2, target: 'v2', product: V2_PRODUCT, writes: ['directory'] },
])('$name', ({ binary, drive, target, product, writes }) => {
  const SHOP = product.id;
  const expectWhole = (project, repository) => expectWholeProduct(project, repository, product);

  describeWith([binary, ...registryTools], 'exchanges a product with us', () => {
    let registries;
    beforeAll(async () => {
      registries = await startRegistries();
    });

    describe('that it has built and signed', () => {
      const built = async (format) => {
        const project = productProject(registries, undefined, product);
        const cli = drive(project);
        await cli.build(ARCHIVES[format], format);
        await cli.sign(`${ARCHIVES[format]}//${SHOP}`);
        return { project, cli };
      };

      test.each(writes)('we verify and download it from a %s CTF', async (format) => {
        const { project } = await built(format);
        await expectWhole(project, ARCHIVES[format]);
        const refused = await project.run(['verify', `${ARCHIVES[format]}//${SHOP}`, '--public-key', 'other.pub']);
        expect(refused.error.code).toBe('SIGNATURE_INVALID');
      });

      test('we verify and download it from a registry, and its signature outlasts our transfers', async () => {
        const { project, cli } = await built('directory');
        const [theirs, ours] = [`${registries.host}/theirs`, `${registries.host}/theirs-moved`];
        await cli.transfer(`${ARCHIVES.directory}//${SHOP}`, theirs);
        await expectWhole(project, theirs);

        await project.ok(`transfer ${theirs}//${SHOP} ./moved.tgz --recursive --copy-resources --for ${target}`);
        await project.ok(`transfer ./moved.tgz ${ours} --recursive --copy-resources`);
        await expectWhole(project, ours);
        expectVerified(await cli.verify(`./moved.tgz//${SHOP}`));
        expectVerified(await cli.verify(`${ours}//${SHOP}`));
      });
    });

    describe('that we have built and signed', () => {
      let project, cli, targets;
      beforeAll(async () => {
        project = productProject(registries, undefined, product);
        cli = drive(project);
        targets = {
          ...ARCHIVES,
          registry: `${registries.host}/ours`,
          'plain HTTP registry': `${registries.plain}/http`,
        };
        const from = '${{ steps.sign.outputs.ref }}';
        const copy = { from, recursive: true, 'copy-resources': true, for: target };
        const steps = {
          pack: { uses: 'pack', with: { to: './built.ctf', templater: 'none' } },
          sign: { uses: 'sign', with: { from: '${{ steps.pack.outputs.ref }}', key: 'acme.key' } },
          transfer: { uses: 'transfer', with: { ...copy, to: Object.values(targets) } },
        };
        await project.write({ 'ocm-pipeline.yaml': { steps } }).ok();
      });

      test.each([...Object.keys(ARCHIVES), 'registry', 'plain HTTP registry'])(
        'it reads, verifies and downloads it from a %s',
        async (kind) => {
          const ref = `${targets[kind]}//${SHOP}`;
          expectVerified(await cli.verify(ref));
          expect(signedLabels(await cli.describe(ref))).toEqual(product.values);
          await cli.download(ref, 'notes', `notes from ${kind}`);
          expect(project.read(`notes from ${kind}`)).toBe(NOTES);
        },
      );

      test('it verifies it as packed, with the images by reference, and refuses another key', async () => {
        expectVerified(await cli.verify(`./built.ctf//${SHOP}`));
        expect((await cli.verify(`./built.ctf//${SHOP}`, 'other.pub')).code).not.toBe(0);
      });

      test('it verifies our export, and what we import from that', async () => {
        await project.ok(`export ./built.ctf//${SHOP} ./bundle.tar --for ${target}`);
        expectVerified(await cli.verify(`./bundle.tar//${SHOP}`));
        await project.ok(`import ./bundle.tar ${registries.host}/imported --public-key acme.pub`);
        expectVerified(await cli.verify(`${registries.host}/imported//${SHOP}`));
      });

      // Without "for", v2's transfer breaks the signature; v2.test.ts has that.
      if (target === 'legacy')
        test('it transfers it, and we verify the result', async () => {
          await cli.transfer(`${targets.registry}//${SHOP}`, `${registries.host}/ours-moved`);
          await expectWhole(project, `${registries.host}/ours-moved`);
        });
    });

    describe('that we have built and signed for it', () => {
      let project, cli;
      beforeAll(async () => {
        project = productProject(registries, undefined, product);
        cli = drive(project, ['RSASSA-PSS']);
        await project.ok(`pack --to ./built.ctf --templater none --for ${target}`);
        await project.ok(`sign ./built.ctf//${SHOP} --key acme.key --for ${target}`);
        await project.ok(`export ./built.ctf//${SHOP} ./bundle.tgz --for ${target}`);
        await project.ok(`import ./bundle.tgz ${registries.host}/for --public-key acme.pub --for ${target}`);
      });

      const asImages = target === 'v2' ? ['--upload-as', 'ociArtifact'] : [];
      test.each([
        ['an archive', 'an archive', []],
        ['an archive', 'an archive', ['--copy-resources']],
        ['an archive', 'a registry', ['--copy-resources']],
        ['a bundle', 'a registry', ['--copy-resources', ...asImages]],
        ['a registry', 'an archive', ['--copy-resources']],
        ['a registry', 'a registry', ['--copy-resources', ...asImages]],
      ])('both verify it after its transfer from %s to %s with %j', async (from, to, flags) => {
        const source = { 'an archive': './built.ctf', 'a bundle': './bundle.tgz' }[from] ?? `${registries.host}/for`;
        const name = [from, to, flags.length].join('-').replaceAll(' ', '-');
        const moved = to === 'an archive' ? `./${name}` : `${registries.host}/${name}`;
        await cli.transfer(`${source}//${SHOP}`, moved, ...flags);
        expectVerified(await cli.verify(`${moved}//${SHOP}`));
        await expectWhole(project, moved);
      });
    });
  });
});
