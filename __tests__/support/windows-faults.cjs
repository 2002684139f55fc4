// Preloaded into the command, to give it the faults of Windows that neither Linux nor Wine has. The codes are libuv's:
// a rename is MoveFileExW, which is denied (EPERM) if its target is open, and a file that is not shared gives EBUSY.
const fs = process.getBuiltinModule('node:fs');
const path = process.getBuiltinModule('node:path');
const timers = process.getBuiltinModule('node:timers/promises');

/**
 * `scanned`: how often each rename and deletion is refused at first. `undeletable`, `unmovable` and `open`: patterns
 * of paths that stay so. `killAfter`: a pattern of the name that the last rename gives. `links`: a pattern of files
 * that pass for links, and hold their targets.
 */
const faults = JSON.parse(process.env.WINDOWS_FAULTS);
const fits = (name, file) => faults[name] !== undefined && new RegExp(faults[name]).test(file);

if (process.platform !== 'win32') Object.defineProperty(process, 'platform', { value: 'win32' });

// No test waits for a scanner.
const { setTimeout: pause } = timers;
timers.setTimeout = (ms, ...rest) => pause(ms <= 1600 ? 1 : ms, ...rest);

function refuse(code, syscall, file) {
  throw Object.assign(new Error(`${code}: ${syscall} '${file}'`), { code, syscall, path: file });
}

const refusals = new Map();
function scan(syscall, file) {
  refusals.set(file, (refusals.get(file) ?? 0) + 1);
  if (refusals.get(file) <= faults.scanned && fs.existsSync(file)) refuse('EBUSY', syscall, file);
}

function around(name, before, after) {
  const [promised, blocking] = [fs.promises[name], fs[`${name}Sync`]];
  fs.promises[name] = async (...args) => {
    before(...args);
    return promised(...args).finally(() => after?.(...args));
  };
  fs[`${name}Sync`] = (...args) => {
    before(...args);
    const result = blocking(...args);
    after?.(...args);
    return result;
  };
}

around(
  'rename',
  (from, to) => {
    scan('rename', from);
    if (fits('unmovable', from)) refuse('EBUSY', 'rename', from);
    if (fits('open', to) && fs.existsSync(to)) refuse('EPERM', 'rename', from);
  },
  (_from, to) => fits('killAfter', to) && process.kill(process.pid, 'SIGKILL'),
);
for (const name of ['rm', 'unlink']) {
  around(name, (file) => {
    scan('unlink', file);
    if (fits('undeletable', file) && fs.existsSync(file)) refuse('EBUSY', 'unlink', file);
  });
}
around('mkdir', (folder) => path.resolve(folder) === path.parse(folder).root && refuse('EPERM', 'mkdir', folder));

const { lstat, readlink } = fs.promises;
fs.promises.lstat = async (file, ...rest) => {
  const stats = await lstat(file, ...rest);
  return fits('links', file) ? Object.assign(stats, { isFile: () => false, isSymbolicLink: () => true }) : stats;
};
fs.promises.readlink = (file) => (fits('links', file) ? fs.promises.readFile(file, 'utf8') : readlink(file));
