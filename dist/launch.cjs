"use strict";
var __defProp = Object.defineProperty;
var __getOwnPropDesc = Object.getOwnPropertyDescriptor;
var __getOwnPropNames = Object.getOwnPropertyNames;
var __hasOwnProp = Object.prototype.hasOwnProperty;
var __export = (target, all) => {
  for (var name in all)
    __defProp(target, name, { get: all[name], enumerable: true });
};
var __copyProps = (to, from, except, desc) => {
  if (from && typeof from === "object" || typeof from === "function") {
    for (let key of __getOwnPropNames(from))
      if (!__hasOwnProp.call(to, key) && key !== except)
        __defProp(to, key, { get: () => from[key], enumerable: !(desc = __getOwnPropDesc(from, key)) || desc.enumerable });
  }
  return to;
};
var __toCommonJS = (mod) => __copyProps(__defProp({}, "__esModule", { value: true }), mod);

// src/cli/launch.ts
var launch_exports = {};
__export(launch_exports, {
  launch: () => launch
});
module.exports = __toCommonJS(launch_exports);

// src/cli/code-cache.ts
var import_node_module = require("node:module");
var { isAscii } = process.getBuiltinModule("node:buffer");
var { createHash, randomUUID } = process.getBuiltinModule("node:crypto");
var fs = process.getBuiltinModule("node:fs");
var os = process.getBuiltinModule("node:os");
var path = process.getBuiltinModule("node:path");
var vm = process.getBuiltinModule("node:vm");
var CHECKSUM_BYTES = 32;
var KEPT_FOR_MS = 7 * 24 * 3600 * 1e3;
var sha256 = (...parts) => parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest();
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
function loadBundle(entry, command) {
  const require2 = (0, import_node_module.createRequire)(entry);
  const folder = process.env.NODE_DISABLE_COMPILE_CACHE ? void 0 : privateFolder();
  if (!folder) return require2(entry);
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
    const code = `(function (module, require, __filename) {${source.toString(isAscii(source) ? "latin1" : "utf8")}
})`;
    const script = new vm.Script(code, { filename: file, cachedData });
    if (!cachedData || script.cachedDataRejected) uncached.set(cacheFile, script);
    const module2 = { exports: {} };
    modules.set(file, module2);
    const requireHere = (name) => name.startsWith(".") ? load(path.resolve(path.dirname(file), name)) : require2(name);
    script.runInThisContext()(module2, requireHere, file);
    return module2.exports;
  };
  return load(entry);
}

// src/cli/launch.ts
var EXIT_UNFINISHED = 13;
function launch(entry, args, version) {
  let isFinished = false;
  process.once("beforeExit", () => process.exit(isFinished ? process.exitCode : EXIT_UNFINISHED));
  const bundle = loadBundle(entry, /^[a-z]+$/.exec(args[0] ?? "")?.[0] ?? "");
  void bundle.loadCli().then(({ main }) => main(args, version)).then(() => isFinished = true);
}
// Annotate the CommonJS export names for ESM import in node:
0 && (module.exports = {
  launch
});
