// Preloaded into the command. Counts its changes on disk, and kills it outright just after number KILL_AT.
const fs = process.getBuiltinModule('node:fs');

let changes = 0;
for (const name of ['mkdir', 'open', 'rename', 'rm', 'rmdir', 'writeFile']) {
  const original = fs.promises[name];
  fs.promises[name] = async (...args) => {
    const result = await original(...args);
    const isChange = name !== 'open' || (args[1] ?? 'r') !== 'r';
    if (isChange && ++changes === Number(process.env.KILL_AT)) process.kill(process.pid, 'SIGKILL');
    return result;
  };
}
process.on('exit', () => fs.writeSync(2, `changes on disk: ${changes}\n`));
