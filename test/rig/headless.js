const path = require('node:path');
const { Child } = require('./child');
const { onCleanup, tempDir } = require('./cleanup');

const COMMAND = path.join(__dirname, '..', '..', 'bin', 'plantbus.js');

/** Starts the `plantbus` command in a folder of its own, with these variables and no others. */
function plantbus(args, env, { cwd = tempDir(), command = COMMAND } = {}) {
  const child = new Child('plantbus', process.execPath, [command, ...args], { cwd, env });
  onCleanup(() => child.kill());
  return child;
}

/** The exit code, once all of the output is in. */
async function exitCodeOf(child) {
  const { stdout, stderr } = child.process;
  const ends = [stdout, stderr].map((stream) => stream.closed || new Promise((resolve) => stream.on('close', resolve)));
  await Promise.all(ends);
  return (await child.exited).code;
}

module.exports = { plantbus, exitCodeOf };
