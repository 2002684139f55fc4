import fs from 'node:fs';
import path from 'node:path';
import { newFolder, timed } from './measure.js';

const { REGSYNC_BIN, REGCTL_BIN, OCM_LEGACY_BIN, OCM_V2_BIN, BENCH_PEERS = '' } = process.env;

/** Those whose paths are in the environment, and whose names match `BENCH_PEERS`. */
const available = (peers) =>
  Object.fromEntries(Object.entries(peers).filter(([name, run]) => run && new RegExp(BENCH_PEERS).test(name)));

/** Each peer's way to copy a workload, with its signatures, to a target. The v2 CLI has no setting for parallel work. */
export function copyingPeers({ ref, source, names }) {
  const regsync = (host, defaults) => (target) => {
    const file = path.join(newFolder(), 'regsync.yml');
    const config = {
      version: 1,
      creds: [source, target].map((registry) => ({ registry: registry.host, tls: 'disabled', ...host })),
      defaults: { referrers: true, digestTags: true, ...defaults },
      sync: names.map((name) => ({
        type: 'image',
        source: `${source.host}/${name}`,
        target: `${target.host}/prod/${name}`,
      })),
    };
    fs.writeFileSync(file, JSON.stringify(config));
    return timed(REGSYNC_BIN, ['once', '-c', file]);
  };
  const ocm = (program, line) => (target) => timed(program, [...line.split(' '), ref, `${target.url}/prod`]);
  const legacy = 'transfer componentversion --copy-resources';
  return available({
    'regsync, tuned': REGSYNC_BIN && regsync({ reqConcurrent: 64 }, { parallel: 32 }),
    'regsync, defaults': REGSYNC_BIN && regsync(),
    'legacy OCM CLI, tuned': OCM_LEGACY_BIN && ocm(OCM_LEGACY_BIN, `-X maxworkers=32 ${legacy}`),
    'legacy OCM CLI, defaults': OCM_LEGACY_BIN && ocm(OCM_LEGACY_BIN, legacy),
    'v2 OCM CLI': OCM_V2_BIN && ocm(OCM_V2_BIN, 'transfer component-version --copy-resources --upload-as ociArtifact'),
  });
}

/** Each peer's way to write a workload of one image into an archive in the folder `cwd`. */
export function exportingPeers({ ref, source: { host }, names: [name] }) {
  const run = (program, line) => program && ((cwd) => timed(program, line.split(' '), { cwd }));
  return available({
    regctl: run(REGCTL_BIN, `image export --host reg=${host},tls=disabled ${host}/${name} out.tar`),
    'legacy OCM CLI': run(OCM_LEGACY_BIN, `transfer componentversion --copy-resources --type tar ${ref} ./out.tar`),
    'v2 OCM CLI': run(OCM_V2_BIN, `transfer component-version --copy-resources ${ref} ctf::./out`),
  });
}
