// Loads the bundle through V8's code cache, since compiling is half of what a short run costs. Node's own cache needs
// version 22, and holds no function that is compiled only at its first call. This file stands in front of the bundle,
// so it imports nothing of ours.
import { createRequire } from 'node:module';
import type { Script } from 'node:vm';

// Importing these would also load parts of them that we never use.
const { isAscii } = process.getBuiltinModule('node:buffer');
const { createHash, randomUUID } = process.getBuiltinModule('node:crypto');
const fs = process.getBuiltinModule('node:fs');
const os = process.getBuiltinModule('node:os');
const path = process.getBuiltinModule('node:path');
const vm = process.getBuiltinModule('node:vm');

type ModuleBody = (module: { exports: unknown }, require: (name: string) => unknown, file: string) => void;

const CHECKSUM_BYTES = 32;
const KEPT_FOR_MS = 7 * 24 * 3600 * 1000;

const sha256 = (...parts: (Buffer | string)[]): Buffer =>
  parts.reduce((hash, part) => hash.update(part), createHash('sha256')).digest();

/** Cached code is run, so its folder must be this user's alone. */
function privateFolder(): string | undefined {
  const user = process.getuid?.();
  const folder = path.join(os.tmpdir(), `ocm-pipeline-code-${user ?? 'cache'}`);
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
    const stats = fs.lstatSync(folder);
    return stats.isDirectory() && (user === undefined || (stats.uid === user && (stats.mode & 0o077) === 0))
      ? folder
      : undefined;
  } catch {
    return undefined;
  }
}

/** V8 does not notice damage, so an entry starts with its checksum. */
function readEntry(file: string): Buffer | undefined {
  try {
    const entry = fs.readFileSync(file);
    const code = entry.subarray(CHECKSUM_BYTES);
    return sha256(code).equals(entry.subarray(0, CHECKSUM_BYTES)) ? code : undefined;
  } catch {
    return undefined;
  }
}

function writeEntries(folder: string, scripts: ReadonlyMap<string, Script>): void {
  try {
    for (const [file, script] of scripts) {
      const [code, unfinished] = [script.createCachedData(), path.join(folder, randomUUID())];
      fs.writeFileSync(unfinished, Buffer.concat([sha256(code), code]));
      fs.renameSync(unfinished, file);
    }
    for (const file of fs.readdirSync(folder).map((name) => path.join(folder, name))) {
      if (Date.now() - fs.statSync(file).mtimeMs > KEPT_FOR_MS) fs.rmSync(file);
    }
  } catch {
    // Without the cache, the next run is only slower.
  }
}

/** Each command has entries of its own, since they hold the functions that it has called. */
export function loadBundle(entry: string, command: string): unknown {
  const require = createRequire(entry);
  const folder = process.env.NODE_DISABLE_COMPILE_CACHE ? undefined : privateFolder();
  if (!folder) return require(entry);
  const modules = new Map<string, { exports: unknown }>();
  const uncached = new Map<string, Script>();
  process.once('exit', (code) => code === 0 && uncached.size > 0 && writeEntries(folder, uncached));

  const load = (file: string): unknown => {
    const known = modules.get(file);
    if (known) return known.exports;
    const source = fs.readFileSync(file);
    const cacheFile = path.join(
      folder,
      sha256(`${process.version} ${process.arch} ${command} `, source).toString('hex'),
    );
    const cachedData = readEntry(cacheFile);
    const code = `(function (module, require, __filename) {${source.toString(isAscii(source) ? 'latin1' : 'utf8')}\n})`;
    const script = new vm.Script(code, { filename: file, cachedData });
    if (!cachedData || script.cachedDataRejected) uncached.set(cacheFile, script);
    const module = { exports: {} };
    modules.set(file, module);
    const requireHere = (name: string): unknown =>
      name.startsWith('.') ? load(path.resolve(path.dirname(file), name)) : require(name);
    (script.runInThisContext() as ModuleBody)(module, requireHere, file);
    return module.exports;
  };
  return load(entry);
}
