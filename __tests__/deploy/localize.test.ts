import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from '@jest/globals';
import { parse } from 'yaml';
import { image } from '../support/images.js';
import { Project } from '../support/project.js';
import { deliverShop } from '../support/delivery.js';
import { IS_WINDOWS } from '../support/systems.js';

let shop, from, to;
const moved = (path, name) => `${to}/${path}@${shop.images[name].digest}`;
const pinned = (tag, name) => `${tag}@${shop.images[name].digest}`;
const localize = (project, ...args) => project.run(['localize', shop.ref, ...args]);
const BY_RULES = ['--path', 'in', '--rules', 'rules.yaml', '--to', 'out'];

beforeAll(async () => {
  shop = await deliverShop();
  [from, to] = [shop.upstream.host, `${shop.target.host}/prod`];
});

describe('with rules', () => {
  test('sets each part of an address, for resources picked by name, extra identity and reference path', async () => {
    const project = new Project({
      'in/app.yaml': '# keep\nreg: x\nrepo: x\nfull: x  # me\ntag: x\nsum: x\nimg: "x"\narm: x\ndb: x\n',
      'in/logo.bin': Buffer.from([0, 255, 1]),
      'rules.yaml': `localization:
- {file: app.yaml, resource: {name: web}, registry: reg, repository: repo, fullyQualifiedRepository: full, tag: tag, digest: sum, image: img}
- {file: ./app.yaml, resource: {name: tool, extraIdentity: {arch: arm}}, image: arm}
- {file: app.yaml, resource: {name: db, referencePath: [{name: store}]}, image: db}
`,
    });
    fs.chmodSync(project.path('in/app.yaml'), 0o755);
    const { outputs } = await localize(project, ...BY_RULES);
    expect(outputs).toEqual({ path: project.path('out') });
    expect(project.read('out/app.yaml')).toBe(`# keep
reg: ${shop.target.host}
repo: prod/acme/web
full: ${to}/acme/web  # me
tag: "1.10"
sum: ${shop.images.web.digest}
img: "${moved('acme/web', 'web')}"
arm: ${moved('acme/tool', 'arm')}
db: ${moved('library/db', 'db')}
`);
    expect(project.bytes('out/logo.bin')).toEqual(project.bytes('in/logo.bin'));
    if (!IS_WINDOWS) expect(fs.statSync(project.path('out/app.yaml')).mode & 0o100).toBe(0o100);
  });

  test('takes a chart and its rules from the component, and plans, caches and repairs', async () => {
    const project = new Project();
    const args = ['--resource', 'chart', '--rules', 'config', '--to', 'out'];
    expect((await localize(project, ...args, '--plan')).steps.localize.details).toEqual([
      `values.yaml:3: image.repository becomes ${to}/acme/web`,
      `values.yaml:4: image.tag becomes ${pinned('1.10', 'web')}`,
      'write out',
    ]);
    expect(project.exists('out')).toBe(false);

    const expected = `replicas: 1\nimage:\n  repository: ${to}/acme/web # upstream\n  tag: "${pinned('1.10', 'web')}"\n`;
    await localize(project, ...args);
    expect(project.files('out')).toEqual(['Chart.yaml', 'templates/pod.yaml', 'values.yaml']);
    expect(project.read('out/values.yaml')).toBe(expected);
    expect((await localize(project, ...args)).statuses.localize).toBe('cached');
    project.write({ 'out/values.yaml': 'changed' });
    expect((await localize(project, ...args)).statuses.localize).toBe('done');
    expect(project.read('out/values.yaml')).toBe(expected);
  });

  test('rules below a reference speak of that component, and name a resource that is one file', async () => {
    const project = new Project({
      'app.yaml': 'db: x\n',
      'rules.yaml': 'localization:\n- {file: k8s/p.yaml, resource: {name: web}, image: "spec.containers[0].image"}',
    });
    const nested = await localize(project, '--path', 'app.yaml', '--rules', 'store/config');
    expect(project.read(`${nested.outputs.path}/app.yaml`)).toBe(`db: ${moved('library/db', 'db')}\n`);
    await localize(project, '--resource', 'pod', '--rules', 'rules.yaml', '--to', 'out');
    expect(project.read('out/k8s/p.yaml')).toContain(`- image: ${moved('acme/web', 'web')}\n`);
  });

  const good = '- {file: app.yaml, resource: {name: web}, image: a}\n';
  test.each([
    [
      'a missing file',
      '- resource: {name: web}\n  image: a\n  file: ap.yaml',
      /^rules.yaml:5:9: in has no file "ap.yaml". Did you mean "app.yaml"/,
    ],
    [
      'a missing path',
      '- resource: {name: web}\n  image: b.c\n  file: app.yaml',
      /^rules.yaml:4:10: app.yaml has no b.c: the top level has no key "b"/,
    ],
    [
      'a missing resource',
      '- {file: app.yaml, image: a, resource: {name: wbe}}',
      /^rules.yaml:3:47: acme.org\/shop:1.0.0 has no resource "wbe"/,
    ],
    [
      'an ambiguous resource',
      '- {file: app.yaml, image: a, resource: {name: tool}}',
      /^rules.yaml:3:.*"tool,arch=amd", "tool,arch=arm"/,
    ],
    [
      'a resource that is no image',
      '- {file: app.yaml, image: a, resource: {name: pod}}',
      /^rules.yaml:3:.*is no OCI artifact/,
    ],
    ['a mistyped key', '- {file: app.yaml, imag: a, resource: {name: web}}', /^rules.yaml:3:.*Did you mean "image"/],
    [
      'a file above the folder',
      '- {file: sub/../../secret.yaml, image: a, resource: {name: web}}',
      /^rules.yaml:3:10: .* lies outside the folder/,
    ],
    [
      'an absolute file',
      '- {file: /secret.yaml, image: a, resource: {name: web}}',
      /^rules.yaml:3:10: .* lies outside the folder/,
    ],
    [
      'a transform without cue',
      '- {file: app.yaml, mapping: {path: a, transform: "out: 1"}}',
      /^rules.yaml:3:.*"cue" is not on the PATH/,
    ],
  ])('%s fails with the line of the rule, and nothing is written', async (_title, rule, message) => {
    const project = new Project({
      'in/app.yaml': 'a: x\n',
      'secret.yaml': 'a: x\n',
      'rules.yaml': `localization:\n${good}${rule}\n`,
    });
    const { code, error } = await project.run(['localize', shop.ref, ...BY_RULES], { env: { PATH: project.home } });
    expect([code, error.message]).toEqual([1, expect.stringMatching(message)]);
    expect([project.exists('out'), project.read('secret.yaml')]).toEqual([false, 'a: x\n']);
  });

  test('a link cannot lead a rule out of the folder', async () => {
    const project = new Project({ 'in/b.yaml': '', 'secret.yaml': 'a: x\n', 'rules.yaml': `localization:\n${good}` });
    fs.symlinkSync('../secret.yaml', project.path('in/app.yaml'));
    const { error } = await localize(project, '--path', 'in', '--rules', 'rules.yaml', '--to', 'in');
    expect(error.message).toContain('in/app.yaml is a link that leaves in');
    expect(project.read('secret.yaml')).toBe('a: x\n');
  });

  test('a version in an archive is refused with the cure', async () => {
    const { error } = await shop.project.run('localize ./gap.ctf --resource chart --rules config');
    expect(error.message).toMatch(
      /^acme.org\/shop:1.0.0\/config:3:.*lies in the archive gap.ctf.*Transfer the version to a registry/,
    );
  });
});

describe('when the tag in the target names another image', () => {
  const CHART = {
    'in/Chart.yaml': 'name: c\nappVersion: "7"\n',
    'in/templates/pod.yaml': 'labels: {version: {{ .Values.image.tag }}}\n',
  };
  const RULES =
    'localization:\n- {file: values.yaml, resource: {name: db, referencePath: [{name: store}]}, repository: image.repository';
  const tagsOfDb = () => shop.target.repository('prod/library/db').tags;
  const lasting = () => `ocm-${shop.images.db.digest.slice(7)}`;
  const attempt = async (tag, ...args) => {
    const project = new Project({
      ...CHART,
      'in/values.yaml': `image:\n  repository: ${from}/library/db\n${tag}`,
      'tag.yaml': `${RULES}, tag: image.tag}`,
      'bare.yaml': `${RULES}}`,
    });
    const run = ['localize', shop.ref, '--path', 'in', '--to', 'out', ...args];
    const { error, stderr } = await project.run(run, { env: { PATH: project.home } });
    return { result: error?.message ?? parse(project.read('out/values.yaml')).image.tag, stderr };
  };

  test('a chart that puts it into a label gets the lasting tag, and one without a tag is refused', async () => {
    const intact = await attempt('  tag: "7"');
    expect([intact.result, intact.stderr]).toEqual([
      '7',
      expect.stringMatching(/is unchecked.*"helm" is not on the PATH[^]*db:7 is not pinned/),
    ]);

    shop.target.seed('prod/library/db:7', image());
    const results = [
      attempt('  tag: "7"'),
      attempt('  tag: "7"', '--rules', 'tag.yaml'),
      attempt(''),
      attempt('', '--rules', 'bare.yaml'),
    ];
    const refusal = expect.stringContaining("db:7 does not name the version's image");
    expect((await Promise.all(results)).map(({ result }) => result)).toEqual([lasting(), lasting(), refusal, refusal]);

    tagsOfDb().delete(lasting());
    expect((await attempt('  tag: "7"')).result).toBe(pinned('7', 'db'));
    tagsOfDb().set('7', shop.images.db.digest).set(lasting(), shop.images.db.digest);
  });
});

describe('without rules', () => {
  test("without a renderer, a parent's tag is not outweighed by the digest of its sub-chart's default", async () => {
    const project = new Project({
      'in/Chart.yaml': 'name: c\n',
      'in/values.yaml': 'sub:\n  image: {tag: arm}\n',
      'in/charts/sub/Chart.yaml': 'name: sub\n',
      'in/charts/sub/values.yaml': `image: {repository: ${from}/acme/tool, tag: amd, digest: ""}\n`,
      'in/templates/tests/pod.yaml': 'image: busybox\n',
    });
    const { outputs } = await localize(project, '--path', 'in', '--to', 'out', '--render', 'never', '--strict');
    expect([outputs.checked, parse(project.read('out/values.yaml')).sub.image]).toEqual([
      false,
      { repository: `${to}/acme/tool`, tag: 'arm', digest: shop.images.arm.digest },
    ]);
  });

  test('plain manifests are checked too: parts are found, a bare registry is named, and what is encoded fails', async () => {
    const resource = (image, more = '') =>
      `kind: Database\nspec:\n  image: ${image}\n  version: "7"\n  hub: ${from}\n${more}`;
    const secret = `kind: Secret\ndata: {image: ${Buffer.from(`${from}/library/db:7`).toString('base64')}}\n`;
    const project = new Project({ 'db.yaml': resource(`${from}/library/db`), 'secret.yaml': secret });
    const { outputs, stderr } = await localize(project, '--path', 'db.yaml', '--to', 'out', '--strict');
    expect([outputs.checked, project.read('out/db.yaml')]).toEqual([true, resource(`${to}/library/db`)]);
    expect(stderr).toMatch(/spec.hub of .* still names/);
    const { error } = await localize(project, '--path', 'secret.yaml');
    expect(error.message).toMatch(/db:7, in data.image of Secret in secret.yaml.* cannot be redirected/);
  });

  test('replaces what the component knows from any hop, and lists the rest', async () => {
    const files = (web, db, tool) => ({
      'pod.yaml': `# image: ${from}/acme/web:1.10
containers:
  - image: ${web(`${from}/acme/web:1.10`)}   # was ${from}/acme/web:1.10
    args: ["--cache=db:7", '--helper=${tool(`${shop.target.host}/stage/acme/tool:arm`)}']
  - {image: "${db(`mirror.example/any@${shop.images.db.digest}`)}"}
  - image: ${from}/acme/web:2
  - image: other.example/acme/web:1.10
  - image: busybox
---
data:
  job.yaml: |
    image: ${db(`${from}/library/db:7`)}
`,
      'templates/job.yaml': `{{- if .Values.job }}\n{{/* ${from}/library/db:7 */}}\nimage: ${db(`${from}/library/db:7`)}\nimage: {{ .Values.registry }}/library/db:7\n{{- end }}\n`,
      'README.md': `${from}/acme/web:1.10\n`,
    });
    const same = (text) => text;
    const project = new Project(files(same, same, same));
    const { outputs, stderr } = await localize(project, '--path', '.', '--to', 'out');
    const expected = files(
      () => moved('acme/web', 'web'),
      () => moved('library/db', 'db'),
      () => moved('acme/tool', 'arm'),
    );
    expect(Object.fromEntries(project.files('out').map((name) => [name, project.read(`out/${name}`)]))).toEqual(
      expected,
    );
    expect(outputs.unmatched).toEqual([`${from}/acme/web:2`, 'other.example/acme/web:1.10', 'busybox']);
    expect(stderr).toMatch(/pod.yaml:6:12: the image .*web:2 is left as it is: resource "web" .* has another tag/);

    expect((await localize(project, '--path', '.', '--to', 'out')).statuses.localize).toBe('cached');
    const strict = await localize(project, '--path', 'pod.yaml', '--to', 'strict', '--strict');
    expect([strict.error.problems.length, project.exists('strict')]).toEqual([3, false]);
  });

  test("knows the ways that values and kustomizations split an image, and a chart's appVersion", async () => {
    const project = new Project({
      'in/Chart.yaml': 'name: c\nappVersion: "1.10"\n',
      'in/values.yaml': `image: {repository: "${from}/acme/web", tag: ""}\ndb:\n  registry: ${from}\n  repository: library/db\n  tag: 7\n  digest:\ngit: {repository: acme/web}\n`,
      'in/kustomization.yaml': `images:\n- name: ${from}/library/db # db\n  newTag: "7"\n- name: web\n  newName: ${from}/acme/web\n  newTag: "1.10"\n`,
    });
    expect((await localize(project, '--path', 'in', '--to', 'out')).outputs.unmatched).toEqual([]);
    expect(project.read('out/values.yaml')).toBe(
      `image: {repository: "${to}/acme/web", tag: "${pinned('1.10', 'web')}"}\ndb:\n  registry: ${shop.target.host}\n  repository: prod/library/db\n  tag: 7\n  digest: ${shop.images.db.digest}\ngit: {repository: acme/web}\n`,
    );
    expect(project.read('out/kustomization.yaml')).toBe(
      `images:\n- name: ${from}/library/db # db\n  newName: ${to}/library/db\n  digest: ${shop.images.db.digest}\n  newTag: "7"\n- name: web\n  newName: ${to}/acme/web\n  digest: ${shop.images.web.digest}\n  newTag: "1.10"\n`,
    );
  });

  test('logs the name that the file then holds, and that nothing changes the second time', async () => {
    const project = new Project({
      'in/values.yaml': `image: {repository: ${from}/acme/web, tag: "1.10"}
pinnedImage: {repository: ${from}/acme/web, tag: "1.10", digest: ""}
args: [--helper=${from}/acme/web:1.10]
`,
    });
    const outcomes = async () =>
      (await localize(project, '--path', 'in', '--to', 'in', '--force')).stderr.match(/(?:becomes \S+|stays)$/gm);
    expect(await outcomes()).toEqual([
      `becomes ${moved('acme/web:1.10', 'web')}`,
      `becomes ${moved('acme/web:1.10', 'web')}`,
      `becomes ${moved('acme/web', 'web')}`,
    ]);
    expect(await outcomes()).toEqual(['stays', 'stays', 'stays']);
  });

  test('keeps encodings and line endings, in place too', async () => {
    const text = (image) => `\uFEFF# é\r\nimage: ${image}\r\n`;
    const encodings = (image) => ({
      'in/a.yaml': Buffer.from(text(image)),
      'in/b.yaml': Buffer.from(text(image), 'utf16le'),
    });
    const project = new Project(encodings(`${from}/acme/web:1.10`));
    await localize(project, '--path', 'in', '--to', 'in');
    expect({ 'in/a.yaml': project.bytes('in/a.yaml'), 'in/b.yaml': project.bytes('in/b.yaml') }).toEqual(
      encodings(moved('acme/web', 'web')),
    );
  });

  test('in place, a file keeps its mode, and a compressed one is refused', async () => {
    const text = `image: ${from}/acme/web:1.10\n`;
    const project = new Project({ 'a.yaml': text, 'b.yaml': gzipSync(text) });
    fs.chmodSync(project.path('a.yaml'), 0o666);
    await localize(project, '--path', 'a.yaml', '--to', 'a.yaml');
    expect([project.read('a.yaml'), fs.statSync(project.path('a.yaml')).mode & 0o777]).toEqual([
      `image: ${moved('acme/web', 'web')}\n`,
      0o666,
    ]);
    const { error } = await localize(project, '--path', 'b.yaml', '--to', 'b.yaml');
    expect([error.message, project.bytes('b.yaml')]).toEqual([expect.stringContaining('in place'), gzipSync(text)]);
  });

  test('finds an image behind a megabyte of JSON or base64 in one line', async () => {
    const text = (image) =>
      `dashboard: '${'{"title": "x y"},'.repeat(60_000)}{"image": "${image}"}'\nkey: ${'abc/'.repeat(250_000)}\n`;
    const project = new Project({ 'a.yaml': text(`${from}/acme/web:1.10`) });
    await localize(project, '--path', 'a.yaml', '--to', 'out');
    expect(project.read('out/a.yaml') === text(moved('acme/web', 'web'))).toBe(true);
  });

  test("drops its own files that have left the input, and keeps the user's", async () => {
    const project = new Project({ 'in/a.yaml': 'a: 1', 'in/gone.yaml': 'a: 2', 'out/mine.txt': 'mine' });
    await localize(project, '--path', 'in', '--to', 'out');
    project.remove('in/gone.yaml');
    const { stderr } = await localize(project, '--path', 'in', '--to', 'out');
    expect(project.files('out')).toEqual(['a.yaml', 'mine.txt']);
    expect(stderr).toContain('out also holds mine.txt');
  });

  test('refuses a referenced version that is not the one its parent records', async () => {
    const { target } = shop;
    const project = new Project({
      'component-constructor.yaml': {
        components: [{ name: 'acme.org/store', version: '1.0.0', provider: { name: 'acme.org' } }],
      },
    });
    await project.ok(['transfer', shop.ref, `${target.url}/swapped`]);
    await project.ok(['pack', '--to', `${target.url}/swapped`]);
    const { error } = await project.run([
      'localize',
      `${target.url}/swapped//acme.org/shop:1.0.0`,
      '--resource',
      'manifests',
    ]);
    expect([error.code, error.message]).toEqual(['DIGEST_MISMATCH', expect.stringContaining('reference "store"')]);
  });
});
