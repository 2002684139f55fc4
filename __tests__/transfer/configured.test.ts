// Where content goes when the configuration says so.
import { randomBytes } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { textResource } from '../support/components.js';
import { promotion } from '../support/promotion.js';
import { TestRegistry } from '../support/registry.js';

const attributes = (values) => ({ type: 'attributes.config.ocm.software', attributes: values });

/** Transfers with these entries in .ocmconfig, and checks that the result verifies and is then cached. */
async function transferWith(entriesFor, options) {
  const setting = await promotion(options);
  const { project, command } = setting;
  project.withKeys().write({
    [`${project.home}/.ocmconfig`]: { type: 'generic.config.ocm.software/v1', configurations: entriesFor(setting) },
  });
  await project.ok('sign build.ctf --key acme.key');
  const { ref } = (await project.ok(command)).outputs;
  expect((await project.ok(command)).statuses.transfer).toBe('cached');
  setting.source.stop();
  await project.ok(`verify ${ref} --public-key acme.pub`);
  return {
    ...setting,
    ref,
    accesses: (await project.descriptors(ref))[0].component.resources.map(({ access }) => access),
  };
}

test('mapocirepo renames images', async () => {
  const { target, web } = await transferWith(() => [
    attributes({ mapocirepo: { mode: 'mapping', prefixMappings: { team: 'short' } } }),
  ]);
  expect(target.holds('prod/short/web', web)).toBe(true);
});

test('ociuploadrepo sends images to another registry', async () => {
  const images = await TestRegistry.start();
  const { accesses, web } = await transferWith(() => [attributes({ ociuploadrepo: `${images.url}/images` })]);
  expect(accesses[0].imageReference).toBe(`${images.url}/images/team/web:1@${web.digest}`);
});

test('keeplocalblob embeds an image as well as uploading it', async () => {
  const { accesses, target, web } = await transferWith(() => [attributes({ keeplocalblob: true })]);
  expect(accesses[0]).toMatchObject({ type: 'localBlob', globalAccess: { type: 'ociArtifact' } });
  expect(['prod/team/web', 'prod/component-descriptors/acme.org/app'].map((path) => target.holds(path, web))).toEqual([
    true,
    true,
  ]);
});

test('a relative access names no host, and travels on without copy-resources', async () => {
  const { accesses, project, ref, web } = await transferWith(() => [
    { type: 'oci.uploader.config.ocm.software', preferRelativeAccess: true },
  ]);
  expect(accesses[0]).toMatchObject({ type: 'relativeOciReference', reference: `prod/team/web:1@${web.digest}` });
  const next = await TestRegistry.start();
  await project.ok(`transfer ${ref} ${next.url}/far`);
  expect(next.holds('far/team/web', web)).toBe(true);
});

test('blobLimits splits a large local blob, which is whole again in the next target', async () => {
  const text = randomBytes(1250).toString('hex');
  const limit = ({ target }) => [
    { type: 'blobLimits.ocireg.ocm.config.ocm.software', blobLimits: { [target.host]: 1000 } },
  ];
  const { accesses, project, ref } = await transferWith(limit, { images: {}, resources: [textResource('big', text)] });
  expect(accesses[0].localReference.split(',')).toHaveLength(3);
  await project.ok(`transfer ${ref} whole.ctf`);
  expect(project.files('whole.ctf').filter((name) => project.read(`whole.ctf/${name}`) === text)).toHaveLength(1);
});

test('credentials without a host go to the registries that are named, never to one out of a descriptor', async () => {
  const { source, target, project, command } = await promotion({
    source: { auth: 'basic' },
    target: { auth: 'basic' },
  });
  project.remove(`${project.home}/.docker`);
  const login = `--cred username=robot --cred password=${target.options.password}`;
  await project.ok(`transfer build.ctf ${target.url}/plain ${login}`);
  expect((await project.run(`${command} ${login}`)).error.code).toBe('UNAUTHORIZED');
  expect(new Set(source.requests.map(({ headers }) => headers.authorization))).toEqual(new Set([undefined]));
});
