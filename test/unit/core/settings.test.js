const assert = require('node:assert/strict');
const fs = require('node:fs');
const path = require('node:path');
const { readSettings } = require('../../../dist/lib/runtime/settings');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { retry } = require('../../../dist/lib/settings/common-fields');
const field = require('../../../dist/lib/settings/field');
const { problemIf } = require('../../../dist/lib/settings/node-config');
const { tempDir } = require('../../rig/cleanup');

const config = {
  type: 'sample',
  fields: {
    url: field.text({ default: 'nats://localhost' }),
    template: field.text({ literal: true }),
    port: field.integer({ default: 80, min: 1, max: 65535 }),
    timeoutMs: field.duration({ default: 5000, min: 100, max: 600_000 }),
    tls: field.flag(false),
    mode: field.choice(['remote', 'embedded']),
    streams: field.list(
      field.group({ name: field.text({ required: true }), subjects: field.list(field.text(), { separator: ',' }) }),
    ),
    schema: field.json(),
    retry,
    token: field.secret(),
  },
  check: ({ tls, mode }) => problemIf(tls && mode === 'embedded', 'tls', 'must be off in embedded mode'),
};

function read(saved, variables = {}, credentials = {}) {
  const host = { RED: { util: { getSetting: (_node, name) => variables[name] } }, node: { credentials } };
  return readSettings(host, config, saved);
}

describe('settings', () => {
  it('take their defaults when missing, null or empty', () => {
    const { settings, error } = read({ port: '', mode: null, url: '' });
    assert.equal(error, undefined);
    assert.deepEqual(settings, {
      url: 'nats://localhost',
      template: '',
      port: 80,
      timeoutMs: 5000,
      tls: false,
      mode: 'remote',
      streams: [],
      schema: undefined,
      retry: { attempts: 1, initialDelayMs: 1000, maxDelayMs: 120_000, multiplier: 2, jitter: 0.1, onTimeout: false },
      token: '',
    });
  });

  it('may be text', () => {
    const streams = '[{"name": "A", "subjects": "a.>, b.>"}]';
    const { settings } = read({
      port: ' 8080 ',
      tls: 'True',
      timeoutMs: '1.5s',
      streams,
      schema: '{"a":1}',
      retry: 'true',
    });
    assert.deepEqual(
      [settings.port, settings.tls, settings.timeoutMs, settings.streams, settings.schema, settings.retry.attempts],
      [8080, true, 1500, [{ name: 'A', subjects: ['a.>', 'b.>'] }], { a: 1 }, 3],
    );
  });

  it('take variables inside text and lists, but not in a payload template', () => {
    const saved = {
      url: 'nats://${HOST}:${PORT:-4222}/$${HOST}',
      timeoutMs: '${WAIT:-5}s',
      streams: [{ name: '${HOST}' }],
      template: ' ${HOST} ',
    };
    const { settings } = read(saved, { HOST: 'plant', WAIT: '' });
    assert.deepEqual(
      [settings.url, settings.timeoutMs, settings.streams[0].name, settings.template],
      ['nats://plant:4222/${HOST}', 5000, 'plant', ' ${HOST} '],
    );
  });

  const refused = [
    [{ port: '80x' }, /"port" must be a whole number from 1 to 65535/],
    [{ port: '0x50' }, /"port" must be a whole number/],
    [{ port: 1.5 }, /"port" must be a whole number/],
    [{ timeoutMs: '1h' }, /"timeoutMs" must be a duration from 100 to 600000/],
    [{ tls: 'maybe' }, /"tls" must be true or false/],
    [{ mode: 'cloud' }, /"mode" must be one of remote, embedded/],
    [{ streams: [{ name: 'A' }, {}] }, /"streams\[1\].name" is required/],
    [{ streams: 7 }, /"streams" must be a list/],
    [{ schema: '{' }, /"schema" must be JSON/],
    [{ retry: { attempts: 11 } }, /"retry.attempts" must be a whole number from 1 to 10/],
    [{ port: '${PORT}' }, /^The setting "port" uses the variable PORT, which is not set[^;]*$/],
    [{ tls: true, mode: 'embedded' }, /"tls" must be off in embedded mode/],
    [{ version: 2 }, /"version" must be 1/],
  ];
  for (const [saved, message] of refused) {
    it(`refuse ${JSON.stringify(saved)}, naming the field`, () => {
      const { error } = read(saved);
      assert.equal(error.code, 'SETTING_INVALID');
      assert.match(error.message, message);
    });
  }

  it('are judged in the editor only where no variable is involved', () => {
    const { problems } = checkSettings(
      config,
      { port: '${PORT}', streams: '${STREAMS}', mode: 'x' },
      { credentials: {} },
    );
    assert.deepEqual(problems, [{ field: 'mode', message: 'must be one of remote, embedded' }]);
  });
});

describe('a secret', () => {
  it('comes from the credential, else the named variable, else its file', () => {
    const file = path.join(tempDir(), 'token');
    fs.writeFileSync(file, '\uFEFFfrom file\r\n');
    const saved = { tokenEnv: 'TOKEN' };
    assert.equal(read(saved, { TOKEN: 'x', PART: 'b' }, { token: ' a${PART}' }).settings.token, ' ab');
    assert.equal(read(saved, { TOKEN: 'a${b}', TOKEN_FILE: file }).settings.token, 'a${b}');
    assert.equal(read(saved, { TOKEN_FILE: file }).settings.token, 'from file');
  });

  it('is never read from the flow file', () => {
    assert.equal(read({ token: 'in the flow' }).settings.token, '');
  });

  it('that is missing names the variable', () => {
    assert.match(read({ tokenEnv: 'TOKEN' }).error.message, /"tokenEnv" names the variable TOKEN, which is not set/);
    assert.match(read({}, {}, { token: '${token}' }).error.message, /"token" uses the variable token/);
    assert.match(read({ tokenEnv: 'T' }, { T_FILE: path.join(tempDir(), 'no') }).error.message, /T_FILE.*ENOENT/);
  });

  it('stays out of the error when it stands where a name belongs', () => {
    for (const { error } of [read({ tokenEnv: 'hunter2' }), read({}, {}, { token: 'a${hunter2}b' })]) {
      assert.match(error.message, /a variable, which is not set/);
      assert.doesNotMatch(error.message, /hunter2/);
    }
  });
});
