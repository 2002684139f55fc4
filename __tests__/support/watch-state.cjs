// Preloaded into the command. Notes in the file TRACES all that a kill at any moment could leave in the state folder,
// by looking at each thing before it is moved or removed, and every hash that is taken of text with the word "hush".
const [crypto, fs, path] = ['crypto', 'fs', 'path'].map((name) => process.getBuiltinModule(name));

const state = path.resolve('.ocm-pipeline');
const note = (entry) => fs.appendFileSync(process.env.TRACES, `${JSON.stringify(entry)}\n`);

function look(file) {
  const stats = file.startsWith(state) && fs.lstatSync(file, { throwIfNoEntry: false });
  if (!stats) return;
  note({ name: path.relative(state, file), content: stats.isFile() ? fs.readFileSync(file, 'latin1') : '' });
  if (stats.isDirectory()) for (const name of fs.readdirSync(file)) look(path.join(file, name));
}

for (const name of ['rename', 'rm', 'rmdir']) {
  const original = fs.promises[name];
  fs.promises[name] = (file, ...rest) => (look(file), original(file, ...rest));
}
process.on('exit', () => look(state));

const { update, digest } = crypto.Hash.prototype;
crypto.Hash.prototype.update = function (data, ...rest) {
  if (typeof data === 'string' && data.includes('hush')) this.text = data;
  return update.call(this, data, ...rest);
};
crypto.Hash.prototype.digest = function (encoding) {
  const hash = digest.call(this, encoding);
  if (this.text) note({ hash: hash.toString('hex'), of: this.text });
  return hash;
};
