// Archives and digests that the OCM project itself has published.
import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from '@jest/globals';
import { hashHex } from '../../../src/base/streams/digest.js';
import { readSourceText } from '../../../src/base/text/source-text.js';
import { parseDescriptor } from '../../../src/descriptor/codec.js';
import { digestDescriptor, historicFormWith, normalise } from '../../../src/descriptor/normalise.js';
import { below, descriptorOf, localResource, v2Ctf } from '../../support/archives.js';
import { describeWith, vectorPath, vectors } from '../../support/outside.js';
import { Project } from '../../support/project.js';

function casesIn(group) {
  return fs.readdirSync(vectorPath('ocm', group)).map((name) => {
    const at = (...names) => vectorPath('ocm', group, name, ...names);
    return { name, at, ...JSON.parse(fs.readFileSync(at('expected.json'), 'utf8')) };
  });
}

describeWith([vectors], "OCM's published test data", () => {
  const answers = ['normalisation', 'normalisation-historic', 'signed']
    .flatMap(casesIn)
    .flatMap(({ normalisations, ...owner }) => normalisations.map((answer) => ({ ...owner, ...answer })));

  test.each(answers)('$name has its $algorithm form', async (answer) => {
    const { at, descriptor: file = 'descriptor.yaml', algorithm, hashAlgorithm, normalised, variant } = answer;
    const descriptor = parseDescriptor(await readSourceText(at(file)));
    const value = answer.digest ?? hashHex(normalised);
    const digest = { normalisationAlgorithm: algorithm, hashAlgorithm: hashAlgorithm ?? 'SHA-256', value };
    if (normalised)
      expect(variant ? historicFormWith(descriptor, digest) : normalise(descriptor, algorithm)).toBe(normalised);
    // A historic form must be found when asked for, and must never pass for today's.
    expect({
      today: digestDescriptor(descriptor, digest).value === value,
      ...(variant && { historic: historicFormWith(descriptor, digest) !== undefined }),
    }).toEqual(variant ? { today: false, historic: true } : { today: true });
  });

  const ctfs = casesIn('ctf').flatMap(({ name, at, archives }) =>
    Object.entries(archives).map(([file, expected]) => ({ name, file, archive: at(file), ...expected })),
  );

  test.each(ctfs)('the CTF $name/$file is read, and its content copied', async (expected) => {
    const project = new Project();
    const ref = `${expected.archive}//${expected.component}:${expected.version}@${expected.manifest}`;
    await project.ok(['transfer', ref, './copy.tgz']);
    const [{ component }] = await project.descriptors('./copy.tgz');
    expect(component.resources.map((resource) => ({ ...resource, access: resource.access.type }))).toMatchObject(
      expected.resources,
    );
    // Content that lies on the internet stays there.
    if (expected.resources.some(({ access }) => access !== 'localBlob')) return;
    const { outputs } = await project.ok('download ./copy.tgz --to out --oci-layout');
    const digestAt = (file) =>
      fs.statSync(file).isFile()
        ? hashHex(fs.readFileSync(file))
        : JSON.parse(project.read(path.join(file, 'index.json'))).manifests[0].digest.slice(7);
    expect(outputs.paths.map(digestAt)).toEqual(expected.resources.map(({ digest }) => digest.value));
  });

  test.each(casesIn('component-archive'))('the component archive $name is read', async ({ at }) => {
    const project = new Project();
    await project.ok(['download', at('archive'), '--resource', 'test', '--to', 'blob']);
    const [stored] = project.files(at('archive/blobs'));
    // A folder comes as a tar, which holds the file's bytes and its name.
    expect(project.read('blob')).toContain(project.read(at('archive/blobs', stored)));
    expect(project.read('blob').startsWith(path.basename(stored))).toBe(stored.includes('/'));
  });

  test.each(casesIn('signed'))('the signature of $name holds, once historic forms are accepted', async (signed) => {
    const [{ name, publicKey }] = signed.signatures;
    const archive = signed.at(path.dirname(signed.descriptor));
    const verify = ['verify', archive, '--signature', name, '--public-key', signed.at(publicKey)];
    const project = new Project();
    expect((await project.run(verify)).error.message).toContain('Set "historic"');
    expect((await project.ok([...verify, '--historic'])).outputs.digest).toBe(signed.normalisations[0].digest);
  });

  test.each(casesIn('artifact'))('the packed chart $name is read', async ({ name, at, mainManifest }) => {
    const packed = fs.readFileSync(at(fs.readdirSync(at()).find((file) => file.endsWith('gz'))));
    const mediaType = name.startsWith('oci-layout')
      ? 'application/vnd.ocm.software.oci.layout.v1+tar+gzip'
      : 'application/vnd.oci.image.manifest.v1+tar+gzip';
    const digest = {
      hashAlgorithm: 'SHA-256',
      normalisationAlgorithm: 'ociArtifactDigest/v1',
      value: mainManifest.slice(7),
    };
    const resources = [localResource('chart', packed, { type: 'helmChart', mediaType, digest })];
    const project = new Project(below('ctf', v2Ctf(descriptorOf({ resources }), { blobs: [packed] })));
    await project.ok('download ./ctf --resource chart --oci-layout --to layout');
    await project.ok('download ./ctf --resource chart --download-handlers');
    const { layers } = JSON.parse(project.read(`layout/blobs/${mainManifest.replace(':', '/')}`));
    expect(layers.map((layer) => layer.digest)).toContain(`sha256:${hashHex(project.bytes('chart.tgz'))}`);
  });
});
