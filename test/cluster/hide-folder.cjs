// Preloaded, it makes a process and its threads find nothing below $HIDDEN_FOLDER, as on a host that lacks it.
const fs = require('node:fs');
const threads = require('node:worker_threads');

for (const [api, names] of [
  [fs, ['existsSync', 'openSync', 'statSync', 'readFileSync', 'readdirSync', 'open']],
  [fs.promises, ['open', 'stat', 'readFile']],
]) {
  for (const name of names) {
    const original = api[name];
    api[name] = (path, ...rest) =>
      original(String(path).startsWith(process.env.HIDDEN_FOLDER) ? `${path}.hidden` : path, ...rest);
  }
}

threads.Worker = class extends threads.Worker {
  constructor(file, options) {
    super(file, { ...options, execArgv: ['--require', __filename] });
  }
};
require('node:module').syncBuiltinESMExports();
