import fs from 'node:fs';
import { expect, test } from '@jest/globals';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { parse } from 'yaml';
import { component, constructorOf, referenceTo, textResource } from '../../support/components.js';
import { image } from '../../support/images.js';
import { describeWith, legacyCli, vectorPath, vectors } from '../../support/outside.js';
import { packed, shopWith, versionIn, withAccess, withInput } from '../../support/packing.js';
import { Project, ROOT, succeed } from '../../support/project.js';
import { TestRegistry } from '../../support/registry.js';

function expectValid(descriptor) {
  const name = descriptor.meta ? 'v2' : 'ocm-v3';
  const { $schema, ...schema } = parse(
    fs.readFileSync(vectorPath(`schemas/component-descriptor-${name}-schema.yaml`), 'utf8'),
  );
  const validate = addFormats(new Ajv2020({ strict: false, unicodeRegExp: false })).compile(schema);
  expect(validate(descriptor) ? [] : validate.errors).toEqual([]);
}

describeWith([vectors], 'constructors that others wrote', () => {
  const files = vectors.path
    ? fs
        .readdirSync(vectorPath('ocm'), { recursive: true })
        .filter((file) => file.endsWith('component-constructor.yaml'))
    : [];
  const values = { NAME: 'acme.org/shop', VERSION: '1.0.0', OCI_LAYOUT: `${ROOT}/examples/quickstart/image.tar` };

  test('are there', () => expect(files.length).toBeGreaterThanOrEqual(8));

  test.each(files)('%s packs into valid descriptors', async (file) => {
    // What it points to is made up here, and its images lie on loopback.
    const imageReference = (await TestRegistry.start()).seed('image:1.0', image());
    const text = fs
      .readFileSync(vectorPath('ocm', file), 'utf8')
      .replace(/(imageReference:).*/g, `$1 ${imageReference}`);
    const written = parse(text.replace(/\$\{(\w+)\}/g, (_, name) => values[name]));
    const components = written.components ?? [written];
    const project = new Project({ 'component-constructor.yaml': text });
    for (const { input } of components.flatMap(({ resources = [] }) => resources)) {
      if (input?.type === 'helm') project.write({ [`${input.path}/Chart.yaml`]: 'name: chart\nversion: 1.0.0\n' });
      else if (input?.path && input.path !== values.OCI_LAYOUT) project.write({ [input.path]: 'content' });
    }
    const wanted = components.flatMap((each) => each.references ?? each.componentReferences ?? []);
    project.write({
      'others.yaml': {
        components: [
          component('unused'),
          ...wanted.map(({ componentName: name, version }) => component('', { name, version })),
        ],
      },
    });
    await project.ok('pack others.yaml --to ./others.ctf');
    await project.ok([
      'pack',
      '--to',
      './out.ctf',
      '--lookup',
      './others.ctf',
      ...Object.entries(values).flatMap((pair) => ['--values', pair.join('=')]),
    ]);
    for (const { name, version, resources = [] } of components) {
      const stored = versionIn(project, 'out.ctf', name, version);
      expect(Object.keys(stored.resources)).toEqual(resources.map((resource) => resource.name));
      expectValid(stored.descriptor);
    }
  });

  test.each(['v2', 'ocm.software/v3alpha1'])(
    'a component with every field is valid in schema %s',
    async (configuredSchemaVersion) => {
      const labels = [
        { name: 'tier', value: { a: [1] }, version: 'v1', signing: true, merge: { algorithm: 'default' } },
      ];
      const shop = component('shop', {
        meta: { configuredSchemaVersion },
        provider: { name: 'acme.org', labels },
        creationTime: '2026-01-31T12:00:00Z',
        labels,
        resources: [
          textResource('notes', 'x', {
            labels,
            extraIdentity: { os: 'linux' },
            sourceRefs: [{ identitySelector: { name: 'code' }, labels }],
          }),
          withAccess('nothing', { type: 'none' }),
        ],
        sources: [withInput('code', { type: 'utf8', text: 'y' }, { labels })],
        references: [referenceTo('library', { labels, extraIdentity: { os: 'linux' } })],
      });
      const { descriptor } = await packed(new Project(constructorOf(shop, component('library'))));
      expect(descriptor.apiVersion ?? descriptor.meta.schemaVersion).toBe(configuredSchemaVersion);
      expectValid(descriptor);
      (descriptor.component ?? descriptor.metadata).name = 'Not a name';
      expect(() => expectValid(descriptor)).toThrow();
    },
  );
});

describeWith([legacyCli], 'the legacy CLI', () => {
  const legacyIn = (project) => (line) =>
    succeed(legacyCli.path, line.split(' '), { cwd: project.dir, env: project.env });

  test('makes the same component of inline content and of odd scalars', async () => {
    const labels = ['1.10', '1e3', '010', '9007199254740993', '0x1f', '1_000', '"2026-01-31"'].map(
      (value, index) => `- {name: label${index}, signing: true, value: ${value}}\n`,
    );
    const resources = `resources:
- {name: text, type: blob, input: {type: utf8, text: "grüße"}}
- {name: json, type: blob, input: {type: utf8, json: {b: [1, two], a: true}}}
- {name: formatted, type: blob, input: {type: utf8, formattedJson: {b: [1, two], a: true}}}
- {name: yaml, type: blob, input: {type: utf8, yaml: {b: [1, two], a: true}}}
- {name: binary, type: blob, input: {type: binary, data: AP8Q}}\n`;
    const project = new Project({
      'component-constructor.yaml': `name: acme.org/shop\nversion: 1.0.0\nprovider: {name: acme.org}\nlabels:\n${labels.join('')}${resources}`,
    });
    await legacyIn(project)('add componentversions --create --file ./theirs component-constructor.yaml');
    const ours = await packed(project);
    const digests = ({ resources }) => Object.values(resources).map(({ name, digest }) => [name, digest.value]);
    expect(digests(ours)).toEqual(digests(versionIn(project, 'theirs')));
    const values = ({ descriptor }) => descriptor.component.labels.map(({ value }) => value);
    expect(values(ours)).toEqual(values(versionIn(project, 'theirs')));
    expect(await legacyIn(project)('hash componentversions ./out.ctf')).toContain(ours.outputs.digest);
  });

  test('splits a blob for a registry with a limit, and we join it', async () => {
    const registry = await TestRegistry.start();
    const limits = { type: 'blobLimits.ocireg.ocm.config.ocm.software', blobLimits: { [registry.host]: 1000 } };
    const text = 'a long text, '.repeat(200);
    const project = shopWith([textResource('notes', text)], { 'config.yaml': limits });
    await project.ok('pack --to ./out.ctf');
    await legacyIn(project)(`--config config.yaml transfer ctf ./out.ctf ${registry.url}/ocm`);
    const ref = `${registry.url}/ocm//acme.org/shop:1.0.0`;
    expect((await project.descriptors(ref))[0].component.resources[0].access.localReference.split(',')).toHaveLength(3);
    await project.ok(`transfer ${ref} ./joined`);
    expect(String(versionIn(project, 'joined').bytes('notes'))).toBe(text);
  });
});
