// Small charts in the ways of real ones, judged by what Helm and kustomize make of the result.
import { beforeAll, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { component, constructorOf, imageResource } from '../support/components.js';
import { helm, kubectl } from '../support/flux.js';
import { image } from '../support/images.js';
import { describeWith } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';
import { TestRegistry } from '../support/registry.js';

const NAMES = ['web:1.0', 'web:2.0', 'web:v1.0-slim', 'tool:3', 'job:latest', 'moved:1.0'];
const images = Object.fromEntries(NAMES.map((name) => [name, image()]));
let upstream, site, ref;

beforeAll(async () => {
  [upstream, site] = [await TestRegistry.start(), await TestRegistry.start()];
  const resources = NAMES.map((name, at) => imageResource(`image${at}`, upstream.seed(`acme/${name}`, images[name])));
  const project = new Project(constructorOf(component('shop', { resources })));
  await project.ok('pack --to ./build.ctf');
  ({ ref } = (await project.ok(`transfer ./build.ctf ${site.url}/site --copy-resources`)).outputs);
  site.seed('site/acme/moved:1.0', image());
});

/** In the files, HOST stands for the vendor's registry. They are put below `in`. */
const projectOf = (files) =>
  new Project(
    Object.fromEntries(
      Object.entries(files).map(([name, text]) => [`in/${name}`, text.replaceAll('HOST', upstream.host)]),
    ),
  );
const pod = (name, { metadata = '', rest = '' } = {}) =>
  `apiVersion: v1\nkind: Pod\nmetadata:\n  name: p\n  ${metadata}\nspec:\n  containers:\n    - name: c\n      image: ${name}\n      ${rest}\n`;
const chart = (values, templates, { folder = '.', name = 'shop', more = '' } = {}) => ({
  [`${folder}/Chart.yaml`]: `apiVersion: v2\nname: ${name}\nversion: 0.1.0\nappVersion: "1.0"\n${more}`,
  [`${folder}/values.yaml`]: values,
  ...Object.fromEntries([templates].flat().map((text, at) => [`${folder}/templates/t${at}.yaml`, text])),
});
const repoAndTag = (at = '.Values.image') => `"{{ ${at}.repository }}:{{ ${at}.tag | default .Chart.AppVersion }}"`;
const USUAL = 'image:\n  repository: HOST/acme/web\n  tag: ""\n';
const TAG_LABEL = { metadata: 'labels: {version: "{{ .Values.image.tag | default .Chart.AppVersion }}"}' };

const run = (project, program, args) => {
  project.write({ kubeconfig: 'apiVersion: v1\nkind: Config\ncurrent-context: none\n' });
  return succeed(program.path, args, {
    cwd: project.dir,
    env: { ...project.env, KUBECONFIG: project.path('kubeconfig') },
  });
};
const template = (project, folder, ...flags) => run(project, helm, ['template', 'x', folder, ...flags]);
const localize = (project, flags = '') => project.run(`localize ${ref} --path in --to out ${flags}`.trim());

/** Asks the site for each name in the text. Gives which image it serves, with "@" if the name is pinned. */
function served(text) {
  return Array.from(text.matchAll(/127\.0\.0\.1:\d+\/[\w./:@-]+/g), ([name]) => {
    const [, host, path, tag = 'latest', digest] = /^([^/]+)\/([^:@]+)(?::([^@]+))?(?:@(.+))?$/.exec(name);
    const bytes = host === site.host && site.manifest(path, digest ?? tag)?.bytes;
    const found = bytes && NAMES.find((known) => images[known].bytes.equals(bytes));
    return found ? found + (digest || tag.startsWith('ocm-') ? '@' : '') : name.replace(upstream.host, 'HOST');
  });
}
const apartFromImages = (text) => text.replace(/127\.0\.0\.1:\d+\/[\w./:@-]+|(?<=(?:checksum|random): ).*/g, '');

describeWith([helm], 'a chart', () => {
  test.each([
    ['a repository and a tag from appVersion', chart(USUAL, pod(repoAndTag())), ['web:1.0@']],
    [
      'a tag in a label, and a digest key that only a comment shows',
      chart(
        `${USUAL}  # digest: sha256:…\n`,
        pod(
          '{{ .Values.image.repository }}:{{ .Chart.AppVersion }}{{ with .Values.image.digest }}@{{ . }}{{ end }}',
          TAG_LABEL,
        ),
      ),
      ['web:1.0@'],
    ],
    ['a tag in a label, and no place for a digest', chart(USUAL, pod(repoAndTag(), TAG_LABEL)), ['web:1.0']],
    [
      'a tag that is compared as a version, beside one that is not',
      chart(`${USUAL}tool: {repository: HOST/acme/tool, tag: 3}\n`, [
        `{{ if semverCompare ">=1" (.Values.image.tag | default "1.0") }}\n${pod(repoAndTag())}{{ end }}`,
        pod(repoAndTag('.Values.tool')),
      ]),
      ['web:1.0', 'tool:3@'],
    ],
    [
      'a tag that has moved on in the target, and is in a label',
      chart(
        USUAL.replace('web', 'moved'),
        pod(`{{ printf "%s:%s" .Values.image.repository .Chart.AppVersion | quote }}`, TAG_LABEL),
      ),
      ['moved:1.0@'],
    ],
    [
      'a schema that allows no digest in the tag',
      {
        ...chart(USUAL, pod(repoAndTag())),
        'values.schema.json': '{"properties": {"image": {"properties": {"tag": {"pattern": "^[^@]*$"}}}}}',
      },
      ['web:1.0@'],
    ],
    [
      'a "v" before the tag, a variant after it, and a sum without its algorithm',
      chart('image: {repository: HOST/acme/web, tag: "", variant: slim}\njob: {repository: HOST/acme/job, sha: ""}\n', [
        pod('{{ .Values.image.repository }}:v{{ .Values.image.tag | default "1.0" }}-{{ .Values.image.variant }}'),
        pod('{{ .Values.job.repository }}{{ with .Values.job.sha }}@sha256:{{ . }}{{ end }}'),
      ]),
      ['web:v1.0-slim@', 'job:latest@'],
    ],
    [
      'a global registry and a shared tag',
      chart('global: {hub: HOST/acme, tag: "2.0"}\nweb: {image: web}\ntool: {image: tool}\n', [
        pod('{{ .Values.global.hub }}/{{ .Values.web.image }}:{{ .Values.global.tag }}'),
        pod('{{ .Values.global.hub }}/{{ .Values.tool.image }}:3'),
      ]),
      ['web:2.0@', 'tool:3@'],
    ],
    [
      "a registry that is shared with a stranger's image, and one of its own that nothing sets",
      chart('global: {registry: HOST}\nimage: {repository: acme/web, tag: "1.0"}\n', [
        pod(
          '{{ .Values.image.registry | default .Values.global.registry }}/{{ .Values.image.repository }}:{{ .Values.image.tag }}',
        ),
        pod('{{ .Values.global.registry }}/other/db:1'),
      ]),
      ['web:1.0@', 'HOST/other/db:1'],
    ],
    [
      'a host and a whole name in a template, and no values at all',
      chart('# Nothing to set.\n', [pod('HOST/acme/{{ .Values.name | default "web" }}:2.0'), pod('HOST/acme/job')]),
      ['web:2.0@', 'job:latest@'],
    ],
    [
      'arguments, variables, a list, a block of text, a checksum and random values',
      chart(
        'helper: HOST/acme/tool:3\nsidecars:\n- {name: s, image: HOST/acme/web:2.0}\nconfig: |\n  # Keep me.\n  jobImage: HOST/acme/job:latest\n',
        [
          pod('{{ (first .Values.sidecars).image }}', {
            metadata:
              'annotations:\n    checksum: {{ sha256sum .Values.config }}\n    random: r{{ randAlphaNum 9 }}{{ now | unixEpoch }}',
            rest: 'args: ["--helper={{ .Values.helper }}"]',
          }),
          'apiVersion: v1\nkind: ConfigMap\nmetadata: {name: c}\ndata:\n  app.yaml: {{ quote .Values.config }}\n',
        ],
      ),
      ['job:latest@', 'web:2.0@', 'tool:3@'],
    ],
    [
      'an anchor whose other user has a tag of its own',
      chart(
        'image: &image\n  repository: HOST/acme/web\n  tag: &tag "1.0"\nnext:\n  <<: *image\n  tag: "2.0"\nlabel: *tag\n',
        [pod(repoAndTag(), { metadata: 'labels: {version: "{{ .Values.label }}"}' }), pod(repoAndTag('.Values.next'))],
      ),
      ['web:1.0@', 'web:2.0@'],
    ],
    [
      'a guard against other registries',
      chart(USUAL, [
        pod(repoAndTag()),
        '{{ if and (not (hasPrefix "HOST" .Values.image.repository)) (not ((.Values.global).security).allowInsecureImages) }}{{ fail "no" }}{{ end }}',
      ]),
      ['web:1.0@'],
    ],
  ])('with %s', async (_title, files, expected) => {
    const project = projectOf(files);
    const { outputs, stderr } = await localize(project);
    expect(outputs ?? stderr).toMatchObject({ checked: true });
    const [before, after] = [await template(project, 'in'), await template(project, 'out')];
    expect(served(after)).toEqual(expected);
    expect(apartFromImages(after)).toBe(apartFromImages(before));
    expect(stderr.includes('is not pinned')).toBe(expected.some((name) => !/@|HOST/.test(name)));
  });

  test('with a packaged sub-chart under two names is discovered, and localized through its parent', async () => {
    const more = 'dependencies:\n- {name: db, version: 0.1.0}\n- {name: db, alias: next, version: 0.1.0}\n';
    const project = projectOf({
      ...chart('# Mine.\nnext:\n  image: {tag: "2.0"}\n', [], { more }),
      ...chart(USUAL, [pod(repoAndTag()), pod('HOST/acme/tool:3')], { folder: '../db', name: 'db' }),
    });
    await run(project, helm, ['package', 'db', '--destination', 'in/charts']);
    await run(project, helm, ['package', 'in']);
    const found = (await project.ok('discover shop-0.1.0.tgz')).outputs.images;
    expect(found).toEqual(['tool:3', 'web:1.0', 'web:2.0'].map((name) => `${upstream.host}/acme/${name}`));
    await project.ok(`localize ${ref} --path shop-0.1.0.tgz --to out --strict`);
    expect(served(await template(project, 'out'))).toEqual(['web:1.0@', 'tool:3@', 'web:2.0@', 'tool:3@']);
    expect(project.read('out/values.yaml')).toMatch(/^# Mine.\nnext:\n/);
  });

  test('has its dormant features redirected, and nobody is warned of its tests or prose', async () => {
    const project = projectOf({
      ...chart(
        `global: {registry: HOST}\n${USUAL}metrics: {enabled: false, image: {path: acme/tool, tag: 3}}\nmode: a\nother: {repository: HOST/acme/web, tag: "2.0"}\n`,
        [
          pod(repoAndTag(), { metadata: 'annotations: {note: "was quay.io/old/web:0.1"}' }),
          `{{ if .Values.metrics.enabled }}\n${pod('{{ .Values.global.registry }}/{{ .Values.metrics.image.path }}:{{ .Values.metrics.image.tag }}')}{{ end }}`,
          `{{ if eq .Values.mode "b" }}\n${pod(repoAndTag('.Values.other'))}---\n${pod('HOST/acme/job:latest')}{{ end }}`,
          pod('busybox', { metadata: 'annotations: {helm.sh/hook: test}' }),
        ],
      ),
      '../metrics.yaml': 'metrics: {enabled: true}',
    });
    const discovered = async (flags) =>
      (await project.ok(`discover in ${flags}`)).outputs.images.map((name) => name.replace(/.*\//, ''));
    expect(await discovered('--values metrics.enabled=false --tests')).toEqual(['web:1.0', 'busybox']);
    expect(await discovered('--value-sets metrics.yaml')).toEqual(['tool:3', 'web:1.0']);

    const { stderr } = await project.ok(`localize ${ref} --path in --to out --strict`);
    expect(stderr).not.toContain('warning');
    expect(stderr).toContain('busybox stays in a test, so "helm test" will pull it from its old address');
    const after = await template(project, 'out', '--set', 'metrics.enabled=true,mode=b');
    expect(served(after)).toEqual(['web:1.0@', 'tool:3@', 'web:2.0@', 'job:latest@']);
    expect((await localize(project, '--strict')).statuses.localize).toBe('cached');
  });

  test('has the images discovered and redirected that only an upgrade deploys', async () => {
    const job = `{{ if .Release.IsUpgrade }}\n${pod('{{ .Values.host }}/acme/{{ .Values.job }}:3')}{{ end }}`;
    const project = projectOf(chart(`${USUAL}host: HOST\njob: tool\n`, [pod(repoAndTag()), job]));
    const found = (await project.ok('discover in')).outputs.images;
    expect(found).toEqual(['tool:3', 'web:1.0'].map((name) => `${upstream.host}/acme/${name}`));
    await project.ok(`localize ${ref} --path in --to out --strict`);
    expect(served(await template(project, 'out', '--is-upgrade'))).toEqual(['web:1.0@', 'tool:3@']);

    project.write({ 'in/templates/t1.yaml': '{{ if .Release.IsUpgrade }}{{ fail "give the old password" }}{{ end }}' });
    expect((await localize(project, '--strict')).outputs.checked).toBe(true);
  });

  test("takes the user's values, and writes apart what must win over them", async () => {
    const project = projectOf({
      ...chart(USUAL, pod(repoAndTag())),
      '../mine.yaml': 'image: {repository: HOST/acme/tool, tag: 3}',
    });
    const { statuses } = await localize(project, '--values image.tag=2.0');
    expect(served(await template(project, 'out', '--set-string', 'image.tag=2.0'))).toEqual(['web:2.0']);
    // It rests on a tag, which may have moved since.
    expect([statuses.localize, (await localize(project, '--values image.tag=2.0')).statuses.localize]).toEqual([
      'done',
      'done',
    ]);

    expect((await localize(project, '--values-from mine.yaml')).error.message).toMatch(/image.repository.*"values-to"/);
    await localize(project, '--values-from mine.yaml --values-to site.yaml');
    expect(served(await template(project, 'out', '-f', 'mine.yaml', '-f', 'site.yaml'))).toEqual(['tool:3@']);
  });

  const ECHO = chart(
    'host: HOST\n',
    pod('{{ .Values.host }}/acme/web:1.0', { rest: 'args: ["--api=https://{{ .Values.host }}"]' }),
  );
  const NEEDY = chart(USUAL, pod(repoAndTag(), { rest: 'args: [{{ required "give a token" .Values.token }}]' }));

  test.each([
    [
      'whose host is used for something else too',
      ECHO,
      '',
      /web:1.0, in .* of Pod\/p .* cannot be redirected: with another host, .*args\[0\] of Pod\/p changes too/,
    ],
    [
      'whose name no text holds',
      chart(
        '',
        pod(
          `{{ "HOST" | replace "." "." | b64enc | b64dec | trunc 9 }}:{{ splitList ":" "HOST" | last }}/acme/web:1.0`,
        ),
      ),
      '',
      /web:1.0, .* cannot be redirected/,
    ],
    [
      'whose tag has moved on, and cannot be pinned',
      chart(USUAL.replace('web', 'moved'), pod('a', { rest: `args: [${repoAndTag()}]`, ...TAG_LABEL })),
      '',
      /moved:1.0 does not name the version's image/,
    ],
    [
      'that the component lacks, under strict',
      chart(USUAL.replace('web', 'new'), pod(repoAndTag())),
      '--strict',
      /new:1.0, .* is left as it is/,
    ],
    [
      'in a chart that does not render, if it must',
      NEEDY,
      '--render always',
      /cannot be checked: .*give a token.*"values-from"/s,
    ],
  ])('fails for an image %s, and writes nothing', async (_title, files, flags, message) => {
    const project = projectOf(files);
    expect([(await localize(project, flags)).error?.message, project.exists('out')]).toEqual([
      expect.stringMatching(message),
      false,
    ]);
  });

  test('keeps a version that an operator is given beside the repository', async () => {
    const resource = 'apiVersion: acme.org/v1\nkind: Driver\nmetadata: {name: d}\nspec: {{ toJson .Values.driver }}\n';
    const project = projectOf(chart('driver: {repository: HOST/acme, image: web, version: "1.0"}\n', resource));
    await localize(project);
    const { spec } = parse(await template(project, 'out'));
    expect(spec).toEqual({ repository: `${site.host}/site/acme`, image: 'web', version: '1.0' });
  });

  test('may change an object that the user names', async () => {
    const project = projectOf(ECHO);
    await localize(project, '--may-change Pod/*');
    expect(served(await template(project, 'out'))[0]).toBe('web:1.0@');
  });

  test('that does not render is localized by its text, and called unchecked', async () => {
    const project = projectOf(NEEDY);
    const { outputs, stderr } = await localize(project, '--strict');
    expect([outputs.checked, stderr]).toEqual([false, expect.stringMatching(/is unchecked.*give a token/)]);
    expect(served(await template(project, 'out', '--set', 'token=a'))).toEqual(['web:1.0@']);
  });

  test('with rules gets a digest in each tag that takes one, and hears of an image that they miss', async () => {
    const rule = (name, at) =>
      `- {file: values.yaml, resource: {name: ${name}}, fullyQualifiedRepository: ${at}.repository, tag: ${at}.tag}\n`;
    const project = projectOf({
      ...chart('image: {repository: x, tag: x}\ntool: {repository: x, tag: x}\n', [
        pod(repoAndTag(), TAG_LABEL),
        pod(repoAndTag('.Values.tool')),
        pod('HOST/acme/job'),
      ]),
      '../rules.yaml': `localization:\n${rule('image0', 'image')}${rule('image3', 'tool')}`,
      '../moved.yaml': `localization:\n${rule('image5', 'image')}`,
    });
    const { stderr } = await localize(project, '--rules rules.yaml');
    expect(served(await template(project, 'out'))).toEqual(['web:1.0', 'tool:3@', 'HOST/acme/job']);
    expect(stderr).toMatch(/no rule redirects the image \S+job/);
    expect((await localize(project, '--rules moved.yaml')).error.message).toMatch(
      /^moved.yaml:2:.*does not name the version's image/,
    );
  });
});

describeWith([kubectl], 'a kustomization', () => {
  const overlay = (name, rest) => ({ [`${name}/kustomization.yaml`]: `resources: [../base]\n${rest}\n` });
  const FILES = {
    'base/pod.yaml': pod('HOST/acme/web:1.0', { rest: 'envFrom: [{configMapRef: {name: c}}]' }),
    'base/app.env': 'HELPER_IMAGE=HOST/acme/tool:3\n',
    'base/kustomization.yaml': 'resources: [pod.yaml]\nconfigMapGenerator: [{name: c, envs: [app.env]}]\n',
    ...overlay('plain', ''),
    ...overlay('tag', 'images:\n- name: HOST/acme/web\n  newTag: "2.0"'),
    ...overlay('name', 'images: [{name: HOST/acme/web, newName: HOST/acme/moved}]'),
    ...overlay('stranger', 'images: [{name: HOST/acme/web, newTag: "9"}]'),
  };
  const build = async (project, folder) => served(await run(project, kubectl, ['kustomize', folder]));

  test.each([
    ['auto', 'tool:3@'],
    ['never', 'HOST/acme/tool:3'],
  ])('keeps the choice of each overlay, with render: %s', async (render, helper) => {
    const project = projectOf(FILES);
    const { outputs } = await localize(project, `--render ${render}`);
    expect(outputs.unmatched).toEqual([`${upstream.host}/acme/web:9`]);
    const expected = {
      base: 'web:1.0@',
      plain: 'web:1.0@',
      tag: 'web:2.0@',
      name: 'moved:1.0@',
      stranger: 'HOST/acme/web:9',
    };
    for (const [folder, name] of Object.entries(expected))
      expect(await build(project, `out/${folder}`)).toEqual([helper, name]);
  });

  test('whose base lies outside is discovered, and gets an override', async () => {
    const project = projectOf({ ...FILES, 'base/app.env': 'A=1\n' });
    expect((await project.ok('discover in/plain')).outputs.images).toEqual([`${upstream.host}/acme/web:1.0`]);
    await project.ok(`localize ${ref} --path in/plain --to in/plain --strict`);
    expect(await build(project, 'in/plain')).toEqual(['web:1.0@']);
    expect(parse(project.read('in/base/pod.yaml')).spec.containers[0].image).toBe(`${upstream.host}/acme/web:1.0`);
  });
});
