// Piscina would load thread.js with `require`, and Node aborts the process if a thread is ended during the
// `require` of an ES module. `import` has no such fault.
const thread = import('./thread.js');
module.exports = async (port) => (await thread).default(port);
