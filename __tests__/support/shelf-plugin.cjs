#!/usr/bin/env node
// A plugin for the legacy OCM CLI that keeps blobs in the folder `shelf` of the home. It notes each call in `calls`.
// SHELF_FAULT is `<command>:<fault>`.
const fs = require('node:fs');
const path = require('node:path');
const { parseArgs } = require('node:util');

const names = ['config', 'credentials', 'hint', 'mediaType', 'artifactType', 'digest'];
const options = Object.fromEntries(names.map((name) => [name, { type: 'string' }]));
const { values, positionals } = parseArgs({
  options: { ...options, settings: { type: 'string', short: 'c' } },
  allowPositionals: true,
});
const [command, ...args] = ['info', 'download'].includes(positionals[0])
  ? positionals
  : [positionals.slice(0, 2).join('-'), ...positionals.slice(2)];
const at = (...parts) => path.join(process.env.HOME, ...parts);
const say = (answer) => fs.writeSync(1, JSON.stringify(answer));
const consumerId = { type: 'shelf', hostname: 'shelf.example', pathprefix: 'team/a' };
fs.appendFileSync(at('calls'), `${JSON.stringify({ command, args, ...values, env: Object.keys(process.env) })}\n`);

const COMMANDS = {
  info: () =>
    say({
      version: 'v1',
      pluginName: 'shelf',
      pluginVersion: '1.0.0',
      accessMethods: [{ name: 'shelf', version: 'v1' }],
      uploaders: [{ name: 'store', constraints: [{ artifactType: 'plainText' }, { artifactType: 'ociImage' }] }],
      downloaders: [
        {
          name: 'shout',
          constraints: [{ artifactType: 'plainText' }],
          autoRegistration: [{ artifactType: 'plainText' }],
          configScheme: 'any',
        },
      ],
      actions: [
        { name: 'oci.repository.prepare', versions: ['v1'], defaultSelectors: [process.env.SHELF_HOSTS ?? 'none'] },
      ],
    }),
  'accessmethod-validate': (spec) =>
    say({ mediaType: JSON.parse(spec).mediaType ?? 'text/plain', hint: '', consumerId }),
  'accessmethod-get': (spec) => process.stdout.write(fs.readFileSync(at('shelf', JSON.parse(spec).file))),
  'upload-validate': () => say({ consumerId }),
  'upload-put'(_name, target) {
    const content = fs.readFileSync(0);
    const file = `${JSON.parse(target).row}/${values.digest.slice(7, 19)}`;
    fs.mkdirSync(path.dirname(at('shelf', file)), { recursive: true });
    fs.writeFileSync(at('shelf', file), fault === 'lose' ? content.subarray(1) : content);
    say({ type: 'shelf/v1', file, mediaType: values.mediaType });
  },
  download(_name, file) {
    const written = file + (JSON.parse(values.config ?? '{}').ending ?? '');
    if (fault !== 'lose') fs.writeFileSync(written, fs.readFileSync(0, 'utf8').toUpperCase());
    say({ path: written, error: '' });
  },
  'action-execute': () => say({ type: 'oci.repository.prepare/v1', message: 'ready' }),
};

const FAULTS = {
  refuse() {
    fs.writeSync(2, `credentials: ${values.credentials}\n{"error":"the shelf is locked"}\n`);
    process.exit(1);
  },
  crash() {
    fs.writeSync(1, 'half');
    fs.writeSync(2, `panic: ${process.argv.slice(2).join(' ')}`);
    process.kill(process.pid, 'SIGKILL');
  },
  hang: () => setInterval(() => undefined, 1000),
  babble: () => fs.writeSync(1, 'hello'),
  stray: () => say({ mediaType: 7 }),
  decline: () => say({}),
};

const [faulty, named] = (process.env.SHELF_FAULT ?? '').split(':');
const fault = faulty === command ? named : undefined;
(FAULTS[fault] ?? COMMANDS[command])(...args);
