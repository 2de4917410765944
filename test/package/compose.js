const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const YAML = require('yaml');
const { tempDir } = require('../rig/cleanup');
const { root } = require('./installs');

/** The services as docker-compose validates and resolves them, with these lines after those of `.env.example`. */
function composeServices(variables = {}) {
  const cwd = tempDir();
  for (const entry of ['docker-compose.yml', 'docker']) {
    fs.cpSync(path.join(root, entry), path.join(cwd, entry), { recursive: true });
  }
  const lines = Object.entries(variables).map(([name, value]) => `${name}=${value}\n`);
  fs.writeFileSync(path.join(cwd, '.env'), fs.readFileSync(path.join(root, '.env.example'), 'utf8') + lines.join(''));
  const text = execFileSync('docker-compose', ['config'], { cwd, env: { PATH: process.env.PATH }, encoding: 'utf8' });
  return YAML.parse(text).services;
}

module.exports = { composeServices };
