import { createRequire } from "node:module";
const { createHash, randomUUID } = process.getBuiltinModule("node:crypto");
const fs = process.getBuiltinModule("node:fs");
const os = process.getBuiltinModule("node:os");
const path = process.getBuiltinModule("node:path");
const vm = process.getBuiltinModule("node:vm");
const CHECKSUM_BYTES = 32;
const KEPT_FOR_MS = 7 * 24 * 3600 * 1e3;
const sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
function privateFolder() {
  const user = process.getuid?.();
  const folder = path.join(os.tmpdir(), `ocm-pipeline-code-${user ?? "cache"}`);
  try {
    fs.mkdirSync(folder, { recursive: true, mode: 448 });
    const stats = fs.lstatSync(folder);
    return stats.isDirectory() && (user === void 0 || stats.uid === user && (stats.mode & 63) === 0) ? folder : void 0;
  } catch {
    return void 0;
  }
}
function readEntry(file) {
  try {
    const entry = fs.readFileSync(file);
    const code = entry.subarray(CHECKSUM_BYTES);
    return sha256(code).equals(entry.subarray(0, CHECKSUM_BYTES)) ? code : void 0;
  } catch {
    return void 0;
  }
}
function writeEntries(folder, scripts) {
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
  }
}
export function loadBundle(entry, command) {
  const require = createRequire(entry);
  const folder = process.env.NODE_DISABLE_COMPILE_CACHE ? void 0 : privateFolder();
  if (!folder) return require(entry);
  const modules = /* @__PURE__ */ new Map();
  const uncached = /* @__PURE__ */ new Map();
  process.once("exit", (code) => code === 0 && uncached.size > 0 && writeEntries(folder, uncached));
  const load = (file) => {
    const known = modules.get(file);
    if (known) return known.exports;
    const source = fs.readFileSync(file);
    const cacheFile = path.join(
      folder,
      sha256(`${process.version} ${process.arch} ${command} `, source).toString("hex")
    );
    const cachedData = readEntry(cacheFile);
    const script = new vm.Script(`(function (module, require, __filename) {${source.toString()}
})`, {
      filename: file,
      cachedData
    });
    if (!cachedData || script.cachedDataRejected) uncached.set(cacheFile, script);
    const module = { exports: {} };
    modules.set(file, module);
    const requireHere = (name) => name.startsWith(".") ? load(path.resolve(path.dirname(file), name)) : require(name);
    script.runInThisContext()(module, requireHere, file);
    return module.exports;
  };
  return load(entry);
}
