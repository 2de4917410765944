const { spawn } = require('node:child_process');
const { waitFor } = require('./wait');

/** Given to each Node.js process. */
const nodeFlags = [];
const running = new Set();
process.on('exit', () => running.forEach((child) => child.process.kill('SIGKILL')));

/** A process that a test started. Its output is kept, and it never outlives the test run. */
class Child {
  output = '';
  #calls = new Map();
  #lastCall = 0;

  constructor(name, command, args, { ipc = false, ...options } = {}) {
    this.name = name;
    const stdio = ['ignore', 'pipe', 'pipe', ...(ipc ? ['ipc'] : [])];
    const flags = command === process.execPath ? nodeFlags : [];
    this.process = spawn(command, [...flags, ...args], { stdio, serialization: 'advanced', ...options });
    running.add(this);
    for (const stream of [this.process.stdout, this.process.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => (this.output += text));
    }
    this.process.on('message', (message) => this.#calls.get(message.answers)?.(message));
    /** Resolves with `{code, signal}`. */
    this.exited = new Promise((resolve) => {
      this.process.once('exit', (code, signal) => resolve({ code, signal }));
      this.process.once('error', (error) => resolve({ error }));
    }).finally(() => {
      running.delete(this);
      for (const answer of this.#calls.values()) answer({ error: `${name} has ended` });
    });
  }

  get isRunning() {
    return running.has(this);
  }

  async waitForOutput(pattern) {
    // Its end can be noticed before its last output.
    const isRead = () => this.process.stdout.closed && this.process.stderr.closed;
    await waitFor(`${this.name} to print ${pattern}`, () => pattern.test(this.output) || isRead());
    if (!pattern.test(this.output)) throw new Error(`${this.name} ended early:\n${this.output}`);
  }

  /** Calls a function that the process offers through `serveCalls`. */
  call(method, ...args) {
    const id = ++this.#lastCall;
    return new Promise((resolve, reject) => {
      this.#calls.set(id, ({ result, error }) => (error ? reject(new Error(error)) : resolve(result)));
      this.process.send({ id, method, args }, (error) => error && reject(error));
    }).finally(() => this.#calls.delete(id));
  }

  kill(signal = 'SIGKILL') {
    if (this.isRunning) this.process.kill(signal);
    return this.exited;
  }
}

function recentOutput() {
  const tail = (child) => child.output.trimEnd().split('\n').slice(-25).join('\n');
  return [...running].map((child) => `--- ${child.name}\n${tail(child)}`).join('\n');
}

module.exports = { Child, nodeFlags, recentOutput };
