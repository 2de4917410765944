const assert = require('node:assert/strict');
const { composeServices } = require('./compose');

describe('docker-compose.yml with .env.example', () => {
  let services;

  before(() => {
    services = composeServices();
  });

  it('has NATS and the plant under the names that the flows dial, with the editor or headless', () => {
    assert.deepEqual(
      Object.entries(services).map(([name, { profiles }]) => [name, profiles]),
      [
        ['editor', ['editor']],
        ['headless', ['headless']],
        ['nats', undefined],
        ['plant', undefined],
      ],
    );
    const { NATS_URL, OPCUA_ENDPOINT } = services.headless.environment;
    assert.deepEqual([new URL(NATS_URL).host, new URL(OPCUA_ENDPOINT).host], ['nats:4222', 'plant:4840']);
  });

  it('publishes on loopback only', () => {
    const ports = Object.values(services).flatMap(({ ports = [] }) => ports);
    assert.deepEqual(
      ports.map((port) => /^[\d.]+:\d+/.exec(port)?.[0]),
      [1880, 8080, 8080, 4222].map((port) => `127.0.0.1:${port}`),
    );
  });

  it('gives no secret a value', () => {
    const variables = Object.values(services).flatMap(({ environment = {} }) => Object.entries(environment));
    const secrets = variables.filter(([name]) => /SECRET|PASSWORD|KEY|TOKEN/.test(name));
    assert.deepEqual([...new Set(secrets.map(([, value]) => value))], ['']);
  });
});
