// Transfers between real registries, beside the peers. Arguments pick rows; none means all.
import fs from 'node:fs';
import path from 'node:path';
import { component, referenceTo, textResource } from '../__tests__/support/components.js';
import { MiB, mebibytes, newFolder, ours, report, seconds, sideBySide } from './support/measure.js';
import { withRegistry } from './support/registry.js';
import { contenders, layer, seed } from './support/workload.js';

const DELAYED = { delayMs: 40 };
const times = (count, make) => Array.from({ length: count }, (_unused, index) => make(index));
const smallImages = () => times(40, () => times(3, () => layer(64 * 1024)));
const only = (tools, names) => Object.fromEntries(Object.entries(tools).filter(([name]) => names.includes(name)));

/** Each run goes to a new, empty registry. */
const cold = (tools, options) =>
  sideBySide(
    Object.fromEntries(Object.entries(tools).map(([name, run]) => [name, run && (() => withRegistry(options, run))])),
  );

function compare(work, { ours: own, ...peers }, goalFor) {
  for (const [peer, time] of Object.entries(peers)) {
    const least = goalFor?.(peer);
    report(work, `${seconds(own)} against ${seconds(time)} of ${peer}: ${(time / own).toFixed(1)} times the speed`, {
      goal: least && `at least ${least}`,
      isMet: time / own >= least,
    });
  }
}

const ROWS = {
  cold: () =>
    withRegistry(DELAYED, async (source) => {
      compare(
        '40 images of 3 small layers, cold',
        await cold(contenders(await seed(source, smallImages())), DELAYED),
        (peer) => (peer.startsWith('skopeo') ? 10 : 5),
      );
    }),

  unchanged: () =>
    withRegistry(DELAYED, (source) =>
      withRegistry(DELAYED, async (target) => {
        const tools = contenders(await seed(source, smallImages()));
        const cwd = newFolder();
        await tools.ours(target, { cwd });
        await tools.ours(target, { cwd, flags: '--trust-manifests' });
        await tools['skopeo sync'](target);
        let imageBytes = 0;
        const again = async (options) => {
          for (const registry of [source, target]) registry.resetTraffic();
          const result = await tools.ours(target, options);
          imageBytes += source.traffic.downloadedOfImages + target.traffic.uploaded;
          return result;
        };
        const { stateless, trusting, ...results } = await sideBySide({
          ours: () => again({ cwd }),
          stateless: () => again(),
          trusting: () => again({ cwd, flags: '--trust-manifests' }),
          'skopeo sync': () => tools['skopeo sync'](target),
        });
        compare('the same, unchanged', results, () => 10);
        compare('the same, unchanged, without a state folder', { ...results, ours: stateless });
        compare('the same, unchanged, with trust-manifests', { ...results, ours: trusting });
        report('the same, unchanged', `${imageBytes} bytes of image blobs moved`, {
          goal: 'none',
          isMet: imageBytes === 0,
        });
      }),
    ),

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

  large: () =>
    withRegistry({}, async (source) => {
      const tools = contenders(
        await seed(
          source,
          times(4, () => () => [layer(128 * MiB)]),
        ),
      );
      compare('4 images of 128 MiB, no added delay', await cold(only(tools, ['ours', 'skopeo sync']), {}), () => 1);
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

  kill: () =>
    withRegistry(DELAYED, (source) =>
      withRegistry(DELAYED, async (target) => {
        const workload = await seed(source, [[layer(512 * MiB)]]);
        const [cwd, transfer] = [newFolder(), contenders(workload).ours];
        let watcher;
        const onStart = (child) =>
          (watcher = setInterval(
            () => source.traffic.downloaded >= 0.7 * workload.distinctBytes && child.kill('SIGKILL'),
            2,
          ));
        const { signal } = await transfer(target, { cwd, onStart });
        clearInterval(watcher);
        await transfer(target, { cwd });
        const ratio = source.traffic.downloaded / workload.distinctBytes;
        report('SIGKILL at 70% of a 512 MiB download', `${ratio.toFixed(3)} times its bytes fetched in all`, {
          goal: 'at most 1.15',
          isMet: signal !== null && ratio <= 1.15,
        });
      }),
    ),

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
