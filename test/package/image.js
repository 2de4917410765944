/**
 * Follows the Dockerfile with folders and plain processes, since CI has no container engine. A folder stands for each
 * stage's file system, and `TEST_BASE_IMAGE`, where npm has installed Node-RED, for the base image.
 */
const { execSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { Child } = require('../rig/child');
const { onCleanup, tempDir } = require('../rig/cleanup');
const { freePort } = require('../rig/ports');
const { root } = require('./installs');

const APP = '/usr/src/node-red';
const read = (file) => fs.readFileSync(path.join(root, file), 'utf8');
const copy = (from, to) => fs.cpSync(from, to, { recursive: true, verbatimSymlinks: true });

/** `.dockerignore` leaves out everything but the entries that it names. */
function buildContext() {
  const context = tempDir();
  for (const [, entry] of read('.dockerignore').matchAll(/^!(.+)$/gm)) {
    copy(path.join(root, entry), path.join(context, entry));
  }
  return context;
}

function matching(pattern) {
  const [start, end] = path.basename(pattern).split('*');
  if (end === undefined) return pattern;
  const folder = path.dirname(pattern);
  return path.join(
    folder,
    fs.readdirSync(folder).find((name) => name.startsWith(start) && name.endsWith(end)),
  );
}

const INSTRUCTIONS = {
  WORKDIR(stage, folder) {
    stage.workdir = folder;
    fs.mkdirSync(stage.at('.'), { recursive: true });
  },
  COPY(stage, text, stages) {
    const source = stages[/--from=(\w+)/.exec(text)?.[1] ?? 'context'].files;
    const paths = text.split(' ').filter((word) => !word.startsWith('--'));
    const target = paths.pop();
    for (const file of paths.map((pattern) => matching(path.join(source, pattern)))) {
      copy(file, stage.at(target.endsWith('/') ? target + path.basename(file) : target));
    }
  },
  RUN(stage, command) {
    // The working copy has these packages from the same lockfile.
    if (command.startsWith('npm ci ')) fs.symlinkSync(path.join(root, 'node_modules'), stage.at('node_modules'));
    else execSync(command, { cwd: stage.at('.'), stdio: 'pipe', env: { ...process.env, npm_config_audit: 'false' } });
  },
  ENV(stage, text) {
    for (const [, name, value] of text.matchAll(/(\w+)=(\S+)/g)) {
      stage.env[name] = value.replace(/\$\{(\w+)\}/, (_, other) => stage.env[other]);
    }
  },
};

/** The last stage. An instruction that only an engine acts on is kept as text, such as `image.USER`. */
function buildImage() {
  const stages = { context: { files: buildContext() } };
  const dockerfile = read('Dockerfile').replace(/\\\n/g, '');
  let stage;
  for (const [, instruction, text] of dockerfile.matchAll(/^([A-Z]+) (.*)$/gm)) {
    if (instruction === 'FROM') {
      const [, name = 'image'] = text.split(' AS ');
      stage = stages[name] = {
        files: tempDir(),
        env: { PATH: process.env.PATH, HOME: APP },
        at(file) {
          return path.join(this.files, path.resolve(this.workdir ?? APP, file));
        },
      };
      const base = name === 'image' ? ['package.json', 'package-lock.json', 'node_modules'] : [];
      for (const entry of base) copy(path.join(process.env.TEST_BASE_IMAGE, entry), stage.at(entry));
    }
    stage[instruction] = text;
    INSTRUCTIONS[instruction]?.(stage, text, stages);
  }
  return stage;
}

/** A container of a compose service. It listens on loopback and on a free port, and keeps its volume when it is run again. */
class Container {
  constructor(image, service, { volume = tempDir(), port, env }) {
    Object.assign(this, { image, service, volume, url: `http://127.0.0.1:${port}` });
    // An empty volume starts with what the image has there.
    if (fs.readdirSync(volume).length === 0) copy(image.at(image.VOLUME), volume);
    this.mounts = { [APP]: image.at(APP) };
    for (const [source, target] of service.volumes.map((mount) => mount.split(':'))) {
      this.mounts[target] = path.isAbsolute(source) ? source : volume;
    }
    const listening = { PLANTBUS_HTTP_HOST: '127.0.0.1', HERMES_HOST: '127.0.0.1', PLANTBUS_HTTP_PORT: port };
    this.env = { ...image.env, ...service.environment, ...listening, ...env };
  }

  start() {
    const { ENTRYPOINT, CMD } = this.image;
    this.child = this.#exec([...JSON.parse(ENTRYPOINT), ...(this.service.command ?? JSON.parse(CMD))]);
    return this;
  }

  async isHealthy() {
    const command = JSON.parse(this.image.HEALTHCHECK.split(' CMD ')[1]);
    return (await this.#exec(command).exited).code === 0;
  }

  #exec(command) {
    const mounted = new RegExp(`^(${Object.keys(this.mounts).join('|')})(?=/|$)`);
    const onHost = (text) => String(text).replace(mounted, (target) => this.mounts[target]);
    const env = Object.fromEntries(Object.entries(this.env).map(([name, value]) => [name, onHost(value)]));
    const [program, ...args] = command.map(onHost);
    const child = new Child(command[0], program, args, { cwd: this.image.at('.'), env });
    onCleanup(() => child.kill());
    return child;
  }
}

async function runContainer(image, service, options = {}) {
  return new Container(image, service, { port: await freePort(), ...options }).start();
}

module.exports = { buildImage, runContainer };
