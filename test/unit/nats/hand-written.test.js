const assert = require('node:assert/strict');
const { compileMessage } = require('../../../dist/lib/nats/publish/compose');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { Parameters } = require('../../../dist/lib/template/parameters');
const { natsConnectionConfig } = require('../../../dist/nodes/nats/nats-connection/config');
const { natsPublishConfig } = require('../../../dist/nodes/nats/nats-publish/config');
const { webhookInConfig } = require('../../../dist/nodes/webhook/webhook-in/config');

const variables = { SITE: 'north "1"', TOKEN: 'hunter2' };

function check(config, saved) {
  const surroundings = { lookUp: (name) => variables[name], credentials: {} };
  return checkSettings(config, { connection: 'nats', subject: 'a', allowUnsigned: true, ...saved }, surroundings);
}

function read(config, saved) {
  const { settings, problems } = check(config, saved);
  assert.deepEqual(problems, []);
  return settings;
}

function render(saved) {
  const settings = read(natsPublishConfig, saved);
  return compileMessage(settings, new Parameters(settings.parameters))({}, {});
}

describe('a hand-written flow', () => {
  const lists = [
    [
      natsConnectionConfig,
      'labels',
      { key: 'k', line: 1 },
      [
        { key: 'key', value: 'k' },
        { key: 'line', value: '1' },
      ],
    ],
    [natsConnectionConfig, 'labels', {}, []],
    [
      natsConnectionConfig,
      'streams',
      { A: 'a.>', B: ['b'], C: { subjects: 'c', replicas: 3 } },
      [
        { name: 'A', subjects: ['a.>'] },
        { name: 'B', subjects: ['b'] },
        { name: 'C', subjects: ['c'], replicas: 3 },
      ],
    ],
    [natsConnectionConfig, 'streams', { name: 'A', subjects: ['a'] }, [{ name: 'A', subjects: ['a'] }]],
    [natsPublishConfig, 'parameters', { name: { type: 'string' } }, [{ name: 'name', type: 'string' }]],
    [
      webhookInConfig,
      'routes',
      { 'a.*': 'a', '*': 'b' },
      [
        { event: 'a.*', subject: 'a' },
        { event: '*', subject: 'b' },
      ],
    ],
  ];
  for (const [config, name, object, list] of lists) {
    it(`may give ${name} as ${JSON.stringify(object)}, or as the text of that`, () => {
      const expected = read(config, { [name]: list })[name];
      assert.equal(expected.length, list.length);
      assert.deepEqual(read(config, { [name]: object })[name], expected);
      assert.deepEqual(read(config, { [name]: JSON.stringify(object) })[name], expected);
    });
  }

  it('is refused a parameter whose bare value could be a type, a source or a default', () => {
    const [problem] = check(natsPublishConfig, { parameters: { speed: 'number' } }).problems;
    assert.match(`${problem.field} ${problem.message}`, /^parameters\[0\] must be an object with name, type/);
  });

  it('may give a default as an object', () => {
    const parameters = [{ name: 'limits', type: 'json', default: { max: 5 } }];
    assert.equal(render({ payload: '{"l":((limits))}', parameters }).data.toString(), '{"l":{"max":5}}');
  });

  it('has variables replaced in headers that are an object, but not in a payload', () => {
    const template = { Site: 'at ${SITE}', Line: '${LINE:-1}' };
    const { headers, data } = render({ headers: template, payload: template });
    assert.equal(headers, 'Site: at north "1"\r\nLine: 1\r\n');
    assert.deepEqual(JSON.parse(data), template);
    assert.match(check(natsPublishConfig, { headers: { A: 'a ${GONE}' } }).problems[0].message, /variable GONE/);
  });

  it('is not told the value of a variable in JSON that is broken', () => {
    const problems = [
      ...check(natsPublishConfig, { headers: '{"Key": ${TOKEN}, "A": "((a))"}' }).problems,
      ...check(natsConnectionConfig, { servers: '[u:${TOKEN}@h]' }).problems,
    ];
    assert.equal(problems.length, 2);
    for (const { message } of problems) assert.ok(message.includes('JSON') && !message.includes('hunt'), message);
  });
});
