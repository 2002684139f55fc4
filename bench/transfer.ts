// What transfers between real registries cost in bytes and memory. Arguments pick rows; none means all.
import fs from 'node:fs';
import path from 'node:path';
import { component, referenceTo, textResource } from '../__tests__/support/components.js';
import { MiB, mebibytes, newFolder, ours, report, seconds } from './support/measure.js';
import { withRegistry } from './support/registry.js';
import { layer, seed, times } from './support/workload.js';

const DELAYED = { delayMs: 40 };

const killed = (work, link) =>
  withRegistry(link, (source) =>
    withRegistry(DELAYED, async (target) => {
      const { ref, distinctBytes } = await seed(source, [[layer(512 * MiB)]]);
      const [cwd, transfer] = [newFolder(), `transfer ${ref} ${target.url}/prod --copy-resources`];
      let watcher;
      const onStart = (child) =>
        (watcher = setInterval(() => source.traffic.downloaded >= 0.7 * distinctBytes && child.kill('SIGKILL'), 2));
      const { signal, peakBytes } = await ours(transfer, { cwd, onStart });
      clearInterval(watcher);
      await ours(transfer, { cwd });
      const ratio = source.traffic.downloaded / distinctBytes;
      report(work, `${ratio.toFixed(3)} times its bytes fetched in all; ${mebibytes(peakBytes)}`, {
        goal: 'at most 1.15',
        isMet: signal !== null && ratio <= 1.15,
      });
    }),
  );

const ROWS = {
  targets: () =>
    withRegistry(DELAYED, async (source) => {
      const base = times(2, () => layer(16 * MiB));
      const { ref, distinctBytes } = await seed(
        source,
        times(10, () => [...base, layer(2 * MiB)]),
      );
      const run = async (targets) => {
        if (targets.length < 3) return withRegistry(DELAYED, (target) => run([...targets, target]));
        await ours(`transfer ${ref} ${targets.map(({ url }) => `${url}/prod`).join(' ')} --copy-resources`);
        return Math.max(...targets.map(({ traffic }) => traffic.uploaded));
      };
      const [sent, read] = [(await run([])) / distinctBytes, source.traffic.downloaded / distinctBytes];
      report(
        'three targets, shared base layers',
        `read ${read.toFixed(4)}, sent per target ${sent.toFixed(4)} times the distinct bytes`,
        { goal: 'at most 1.02', isMet: Math.max(read, sent) <= 1.02 },
      );
    }),

  promotion: () =>
    withRegistry(DELAYED, async (dev) => {
      const { ref, distinctBytes } = await seed(
        dev,
        times(3, () => [layer(16 * MiB)]),
      );
      const keys = newFolder();
      await ours('keygen acme.key --public-key acme.pub', { cwd: keys });
      await ours(`sign ${ref} --key acme.key`, { cwd: keys });
      const promote = async (content, goals, staging, production) => {
        const after = (step) => `\${{ steps.${step}.outputs.ref }}`;
        const verify = (from) => ({ uses: 'verify', with: { from, content, 'public-key': 'acme.pub' } });
        const transfer = (from, { url }) => ({ uses: 'transfer', with: { from, to: url, 'copy-resources': true } });
        const steps = {
          accept: verify(ref),
          stage: transfer(after('accept'), staging),
          gate: verify(after('stage')),
          release: transfer(after('gate'), production),
        };
        fs.writeFileSync(path.join(keys, 'ocm-pipeline.yaml'), JSON.stringify({ steps }));
        const sites = [dev, staging, production];
        for (const [run, most] of Object.entries(goals)) {
          for (const site of sites) site.resetTraffic();
          await ours(`run --state-dir ${content}`, { cwd: keys });
          const ratio = sites.reduce((sum, { traffic }) => sum + traffic.downloaded, 0) / distinctBytes;
          report(
            `verify, stage, verify, release with "content: ${content}", ${run}`,
            `downloads ${ratio.toFixed(3)} times the product`,
            {
              goal: `at most ${most}`,
              isMet: ratio <= most,
            },
          );
        }
      };
      const goals = { all: { cold: 2.02, unchanged: 2.02 }, manifests: { cold: 1.02, unchanged: 0.01 } };
      for (const content of Object.keys(goals))
        await withRegistry(DELAYED, (staging) =>
          withRegistry(DELAYED, (production) => promote(content, goals[content], staging, production)),
        );
    }),

  huge: () =>
    withRegistry({}, async (source) => {
      const [cwd, size] = [newFolder(), Number(process.env.BENCH_HUGE_GIB ?? 10)];
      fs.writeFileSync(path.join(cwd, 'disk.img'), '');
      fs.truncateSync(path.join(cwd, 'disk.img'), size * 1024 * MiB);
      fs.writeFileSync(
        path.join(cwd, 'component-constructor.yaml'),
        JSON.stringify(
          component('app', { resources: [{ name: 'disk', type: 'blob', input: { type: 'file', path: 'disk.img' } }] }),
        ),
      );
      const peaks = { pack: (await ours('pack --to ./build.ctf', { cwd })).peakBytes };
      peaks['transfer from an archive'] = (await ours(`transfer ./build.ctf ${source.url}`, { cwd })).peakBytes;
      fs.rmSync(path.join(cwd, 'build.ctf'), { recursive: true });
      peaks['between registries'] = (
        await withRegistry({}, (target) => ours(`transfer ${source.url}//acme.org/app:1.0.0 ${target.url}`, { cwd }))
      ).peakBytes;
      fs.rmSync(cwd, { recursive: true });
      const figure = Object.entries(peaks)
        .map(([name, bytes]) => `${name} ${mebibytes(bytes)}`)
        .join(', ');
      report(`one ${size} GiB blob`, `peak memory: ${figure}`, {
        goal: 'at most 200 MiB',
        isMet: Math.max(...Object.values(peaks)) <= 200 * MiB,
      });
    }),

  async kill() {
    await killed('SIGKILL at 70% of a 512 MiB download', DELAYED);
    await killed('the same, read in ranges', { ...DELAYED, bytesPerSecond: 16 * MiB });
  },

  async scale() {
    const transferOf = async (versions) => {
      const cwd = newFolder();
      const parts = times(versions - 1, (index) =>
        component(`part${index}`, { resources: times(10, (n) => textResource(`file${n}`, `${index}/${n}`)) }),
      );
      const root = component('app', {
        resources: times(10, (n) => textResource(`file${n}`, `${n}`)),
        componentReferences: parts.map((_part, index) => referenceTo(`part${index}`)),
      });
      fs.writeFileSync(path.join(cwd, 'component-constructor.yaml'), JSON.stringify({ components: [root, ...parts] }));
      const packed = await ours('pack --to ./build.ctf', { cwd });
      const moved = await withRegistry(DELAYED, (target) =>
        ours(`transfer ./build.ctf//acme.org/app:1.0.0 ${target.url} --recursive`, { cwd }),
      );
      return [packed.seconds, moved.seconds];
    };
    const [small, large] = [await transferOf(100), await transferOf(1000)];
    for (const [index, step] of ['pack', 'transfer'].entries()) {
      const ratio = large[index] / small[index];
      report(
        '1,000 versions with 10,000 resources, against a tenth',
        `${step}: ${seconds(large[index])} against ${seconds(small[index])}, ${ratio.toFixed(1)} times`,
        { goal: 'at most 12', isMet: ratio <= 12 },
      );
    }
  },
};

const picked = process.argv.slice(2);
for (const [name, row] of Object.entries(ROWS)) if (picked.length === 0 || picked.includes(name)) await row();
