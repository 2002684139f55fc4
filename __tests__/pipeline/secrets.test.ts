// Every secret here holds the word "hush", so that it is found in whatever form a step has given it.
import { createPrivateKey } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import { BUILT_IN_KINDS } from '../../src/steps/table.js';
import { deliverShop } from '../support/delivery.js';
import { Job } from '../support/job.js';
import { keyPair, temporaryFolder } from '../support/project.js';
import { refusal } from '../support/registry.js';
import { startS3 } from '../support/s3.js';

const secret = (name) => `\${{ secrets.${name} }}`;
const [TENANT, VERSION, FOLDER, VALUE] = ['TENANT', 'VERSION', 'FOLDER', 'VALUE'].map(secret);
const SHOP = '//acme.org/shop:1.0.0';
const LOCAL = `./gap.ctf${SHOP}`;
const HIDDEN = `registry/${TENANT}${SHOP}`;
const NOTE = `./notes.ctf//acme.org/note:${VERSION}`;
const COPY = { recursive: true, 'copy-resources': true };
const CHART = { from: LOCAL, resource: 'chart', rules: 'config' };

const NOTE_CONSTRUCTOR = `name: acme.org/note
version: \${VERSION}
provider: {name: acme.org}
resources:
- name: text
  type: plainText
  input:
    type: utf8
    text: |
      \${TEXT:-none}
`;

const CASES = [
  ['pack', { file: 'note.yaml', values: { VERSION: '1.0.0' }, to: `registry/${TENANT}/packed` }],
  ['pack', { file: 'note.yaml', values: { VERSION }, to: './out/version.ctf' }],
  ['pack', { file: 'note.yaml', values: { VERSION: '1.0.0', TEXT: VALUE }, to: './out/value.ctf' }],
  ['pack', { component: 'acme.org/big:1.0.0', provider: 'acme', resources: `${FOLDER}/big.yaml`, to: './out/big.ctf' }],
  ['sign', { from: `registry/${TENANT}/signed${SHOP}`, key: 'acme.key', signature: 'second' }],
  ['sign', { from: `./signed.ctf${SHOP}`, key: secret('KEY'), passphrase: VALUE, signature: 'second' }],
  ['sign', { from: `./named.ctf${SHOP}`, key: `${FOLDER}/acme.key`, signature: TENANT }],
  ['verify', { from: HIDDEN, 'public-key': `${FOLDER}/acme.pub` }],
  ['transfer', { from: HIDDEN, to: './out/from.ctf', ...COPY }],
  ['transfer', { from: LOCAL, to: `registry/${TENANT}/copy`, ...COPY }],
  ['transfer', { from: LOCAL, to: secret('URL'), ...COPY }],
  ['transfer', { from: LOCAL, to: secret('OCI_URL'), ...COPY }],
  ['transfer', { from: LOCAL, to: secret('ARCHIVE') }],
  ['transfer', { from: NOTE, to: 'registry/notes' }],
  ['export', { from: HIDDEN, to: './out/from.tar', receipt: `${FOLDER}/sent.json` }],
  ['export', { from: LOCAL, to: `${FOLDER}/parts.tar`, 'volume-size': '1MB', since: `registry/${TENANT}/empty` }],
  ['export', { from: LOCAL, to: `s3://bucket/${TENANT}/shop.tar` }],
  ['import', { from: './shop.tar', to: `registry/${TENANT}/site` }],
  ['import', { from: `${FOLDER}/shop.tar`, to: './out/site.ctf' }],
  ['import', { from: `./${TENANT}.tar`, to: './out/named.ctf' }],
  ['import', { from: `./notes.tar//acme.org/note:${VERSION}`, to: './out/notes.ctf' }],
  ['get', { from: HIDDEN, recursive: true, output: 'yaml' }],
  ['get', { from: secret('REF') }],
  ['get', { from: './notes.ctf//acme.org/note', constraints: VERSION }],
  ['diff', { old: LOCAL, new: HIDDEN, recursive: true, output: 'markdown', to: `${FOLDER}/notes.md` }],
  ['copy', { from: `registry/${TENANT}/acme/web:1.10`, to: `registry/${TENANT}-mirror` }],
  ['remove', { from: `./${TENANT}.ctf//acme.org/note`, 'keep-last': 0 }],
  ['download', { from: HIDDEN, resource: 'web', to: './out/web.tar' }],
  ['download', { from: LOCAL, resource: 'manifests', 'download-handlers': true, to: `${FOLDER}/manifests` }],
  ['check', { from: `registry/${TENANT}${SHOP}`, lookup: secret('URL') }],
  ['hash', { from: NOTE, output: 'normal-form' }],
  ['render', { file: 'note.yaml', values: { VERSION, TEXT: VALUE } }],
  ['render', { file: 'quoted.yaml', templater: 'spiff', values: { password: VALUE } }],
  ['keygen', { key: `${FOLDER}/acme.key` }],
  ['discover', { path: './manifests', to: `${FOLDER}/images.yaml` }],
  ['localize', { ...CHART, from: HIDDEN, to: './out/localized' }],
  ['localize', { from: HIDDEN, path: './manifests', to: `${FOLDER}/localized` }],
  ['configure', { path: './chart', rules: 'password.yaml', values: { password: VALUE }, to: './out/configured' }],
  ['configure', { ...CHART, 'values-from': `${FOLDER}/values.yaml`, to: `${FOLDER}/configured` }],
  ['snapshot', { path: './manifests', to: `registry/${TENANT}/manifests` }],
  ['snapshot', { path: './manifests', to: `registry/manifests:${VERSION}`, source: `https://${TENANT}@git.test/a` }],
  ['deploy', { from: HIDDEN, controller: 'flux', resource: 'chart', values: { password: VALUE }, namespace: TENANT }],
  ['deploy', { from: secret('REF'), controller: 'kro', resource: 'graph', to: `${FOLDER}/kro.yaml` }],
];

let project, target, s3;

beforeAll(async () => {
  [{ project, target }, s3] = await Promise.all([deliverShop(), startS3()]);
  const passphrase = `hush: it's "quoted" # and so long that a writer of YAML might want to fold it, before the last hush`;
  const locked = { type: 'pkcs8', format: 'pem', cipher: 'aes-128-cbc', passphrase };
  Object.assign(project.env, s3.env, {
    TENANT: 'hush-tenant',
    VERSION: '1.0.0-hush',
    FOLDER: './hush-folder',
    VALUE: passphrase,
    KEY: createPrivateKey(keyPair().privateKey).export(locked),
    URL: `${target.url}/hush-url/`,
    OCI_URL: `OCIRegistry::${target.url}/hush-oci`,
    ARCHIVE: './out/hush.ctf',
    REF: `${target.url}/hush-ref${SHOP}`,
  });
  project.withKeys().write({
    'note.yaml': NOTE_CONSTRUCTOR,
    'quoted.yaml': 'password: (( values.password ))',
    'password.yaml': 'configuration: {rules: [{file: values.yaml, path: replicas, value: (( password ))}]}',
    'hush-folder/acme.key': keyPair().privateKey,
    'hush-folder/acme.pub': keyPair().publicKey,
    'hush-folder/values.yaml': 'replicas: 2',
    'hush-folder/big.yaml': { name: 'big', type: 'blob', input: { type: 'file', path: 'big.bin' } },
    // Large enough for its digest to be remembered.
    'hush-folder/big.bin': Buffer.alloc(4 * 1024 * 1024),
  });
  const copies = ['hush-tenant', 'hush-tenant/signed', 'hush-ref'].map((name) => `${target.url}/${name}`);
  const prepare = [
    { uses: 'transfer', with: { from: LOCAL, to: [...copies, './signed.ctf', './named.ctf'], ...COPY } },
    { uses: 'pack', with: { file: 'note.yaml', values: { VERSION: '1.0.0-hush' }, to: './notes.ctf' } },
    { uses: 'export', needs: 's1', with: { from: './notes.ctf', to: './notes.tar' } },
    { uses: 'export', with: { from: LOCAL, to: './shop.tar' } },
    { uses: 'pack', with: { file: 'note.yaml', values: { VERSION: '1.0.0-hush' }, to: './hush-tenant.ctf' } },
  ];
  const named = (steps) => Object.fromEntries(steps.map((step, index) => [`s${index}`, step]));
  await project.write({ 'ocm-pipeline.yaml': { steps: named(prepare) } }).ok();
  for (const name of ['hush-folder/shop.tar', 'hush-tenant.tar']) project.write({ [name]: project.bytes('shop.tar') });
  const steps = named(CASES.map(([uses, options]) => ({ uses, with: options })));
  const pipeline = JSON.stringify({ steps }).replaceAll('"registry/', `"${target.url}/`);
  project.write({ 'ocm-pipeline.yaml': JSON.stringify(JSON.parse(pipeline), undefined, 1) });
  project.remove('.ocm-pipeline');
  // The digest of a file that was written just now is not remembered.
  const age = Date.now() - fs.statSync(project.path('hush-folder/big.bin')).ctimeMs;
  await new Promise((resolve) => setTimeout(resolve, 2100 - age));
});

function linesWithSecret(text) {
  const keyLine = project.env.KEY.split('\n')[2];
  return text.split('\n').filter((line) => line.includes('hush') || line.includes(keyLine));
}

/** Runs the command, and lists where a secret or its hash was printed, or lay in the state folder at any moment. */
async function watched(command) {
  const TRACES = path.join(temporaryFolder(), 'traces');
  const NODE_OPTIONS = `--require ${JSON.stringify(path.join(import.meta.dirname, '../support/watch-state.cjs'))}`;
  const result = await project.run(command, { env: { NODE_OPTIONS, TRACES } });
  const traces = fs.readFileSync(TRACES, 'utf8').trim().split('\n').map(JSON.parse);
  const hashes = [...new Map(traces.map((trace) => [trace.hash, trace])).values()].filter(({ hash }) => hash);
  const stored = traces
    .filter(({ name }) => name)
    .flatMap(({ name, content }) => [
      ...linesWithSecret(`${name}\n${content}`).map((line) => `${name} holds ${line.slice(0, 200)}`),
      ...hashes
        .filter(({ hash }) => name.includes(hash.slice(0, 12)) || content.includes(hash))
        .map(({ of }) => `${name} has the hash of ${of.slice(0, 200)}`),
    ]);
  return { ...result, leaks: [...new Set([...stored, ...linesWithSecret(result.stdout + result.stderr)])] };
}

test('every kind has a case', () => {
  expect(new Set(CASES.map(([kind]) => kind))).toEqual(new Set(BUILT_IN_KINDS.keys()));
});

test('no secret is printed or stored by a plan, a run, or a second run', async () => {
  for (const command of ['plan', 'run', 'run']) {
    const { error, leaks } = await watched(command);
    expect([command, error, leaks]).toEqual([command, undefined, []]);
  }
});

test("nor does one reach an action's log, outputs or summary, or a journal in S3", async () => {
  const { log, outputs, summary } = await new Job(project).ok({ 'state-dir': 's3://bucket/state' });
  const records = await Promise.all((await s3.keys('state/')).map((key) => s3.get(key)));
  expect(records.length).toBeGreaterThan(0);
  const shown = [log.replace(/^::add-mask::.*/gm, ''), JSON.stringify(outputs, undefined, 1), summary, ...records];
  expect(linesWithSecret(shown.join('\n'))).toEqual([]);
});

test('a step whose result goes to the state folder by default warns of a secret in it', async () => {
  const steps = {
    pack: { uses: 'pack', with: { file: 'note.yaml', values: { VERSION } } },
    localize: { uses: 'localize', with: { ...CHART, from: `${target.url}/${TENANT}${SHOP}` } },
    import: { uses: 'import', with: { from: './notes.tar', to: './out/warned.ctf' } },
    plain: { uses: 'localize', with: { ...CHART, from: `${target.url}/prod${SHOP}` } },
  };
  const { stderr } = await project.write({ 'defaults.yaml': { steps } }).ok('run defaults.yaml --state-dir other');
  expect(stderr.match(/(?<=secret.* state folder.*\. )Name .*/g).sort()).toEqual([
    'Name a file in "receipt".',
    'Name a folder in "to".',
    'Name an archive in "to".',
  ]);
});

test('a URL that only a script gets hides no other mention of its host', async () => {
  const steps = {
    login: { run: 'true', env: { URL: secret('LOGIN_URL') } },
    copy: { needs: 'login', uses: 'transfer', with: { from: LOCAL, to: `${target.url}/open` } },
  };
  project.write({ 'login.yaml': { steps } });
  const run = () => project.ok('run login.yaml --state-dir other', { env: { LOGIN_URL: `https://${target.host}/` } });
  expect((await run()).steps.copy.outputs.ref).toBe(`${target.url}/open${SHOP}`);
  expect((await run()).statuses.copy).toBe('cached');
});

test('a receipt in the state folder is carried on when its target becomes a secret', async () => {
  const importInto = async (tenant, from) => {
    const step = { uses: 'import', with: { from, to: `${target.url}/${tenant}/carried` } };
    await project.write({ 'carry.yaml': { steps: { step } } }).ok('run carry.yaml --state-dir carried');
    return project.files('carried/receipts');
  };
  const [before] = await importInto(project.env.TENANT, './notes.tar');
  const [after, ...others] = await importInto(TENANT, './shop.tar');
  expect([after === before, others]).toEqual([false, []]);
  expect(project.bytes(`carried/receipts/${after}`).toString()).toMatch(/acme.org\/note.*acme.org\/shop/s);
});

test('no secret is printed or stored when the steps fail', async () => {
  target.intercept = ({ repository = '' }) =>
    refusal(400, 'DENIED', `no ${repository.includes('tenant') ? repository : 'way'}`);
  for (const name of ['hush-folder', 'out']) project.remove(name);
  project.write({ 'hush-folder': 'in the way', out: 'in the way' });
  const { statuses, leaks } = await watched('run');
  expect(Object.values(statuses).filter((status) => status === 'failed').length).toBeGreaterThan(CASES.length / 2);
  expect(leaks).toEqual([]);
});
