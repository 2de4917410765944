const assert = require('node:assert/strict');
const { hashSync } = require('bcryptjs');
const { curlCommand } = require('../../../dist/lib/webhook/curl');
const { startNodeRed } = require('../../rig/node-red');
const { SECRET, accepting, statusOfCommand } = require('../../rig/webhook');

const STANDARD_SECRET = `whsec_${Buffer.from(SECRET).toString('base64')}`;
const routes = [{ event: "it's.*", subject: 'shop.orders' }];
const schema = {
  required: ['data'],
  properties: { data: { required: ['n', 'kind'], properties: { n: { type: 'integer' }, kind: { enum: ['a'] } } } },
};

const hook = (id, settings, secret = SECRET) => ({
  ...{ id, type: 'webhook-in', path: `/${id}`, routes, unrouted: 'refuse', wires: [['out']], ...settings },
  credentials: { secret },
});

const HOOKS = [
  ...['hmac', 'github', 'slack', 'stripe', 'gitlab', 'shopify', 'custom'].map((scheme) => hook(scheme, { scheme })),
  hook('standard', { scheme: 'standard' }, STANDARD_SECRET),
  hook('nested', { scheme: 'custom', eventPath: 'meta.type|kind', signatureHash: 'sha512', signaturePrefix: 'v=' }),
  hook('header', { scheme: 'custom', eventPath: 'header:X-Event', signatureEncoding: 'base64' }),
  hook('variables', { scheme: '${SCHEME}', secretEnv: 'WEBHOOK_SECRET' }, ''),
  hook('unsigned', { allowUnsigned: true }, ''),
  hook('schema', { schema }),
];

describe('the sample request of a webhook', () => {
  let red;

  before(async () => {
    const env = { WEBHOOK_SECRET: SECRET, SCHEME: 'stripe' };
    const settings = { httpNodeAuth: { user: 'ann', pass: hashSync('pw', 4) } };
    red = await startNodeRed({ flow: [...HOOKS, ...accepting()], env, settings });
  });

  async function sampleOf({ credentials, ...settings }, input = {}) {
    const request = { id: settings.id, settings: JSON.stringify(settings), isSecretStored: credentials.secret !== '' };
    return (await red.callRoute('webhook/sample', { ...request, ...input })).body;
  }

  for (const node of HOOKS) {
    it(`is accepted from curl by the node "${node.id}", and holds no secret`, async () => {
      const sample = await sampleOf(node);
      assert.equal(sample.user, 'ann');
      assert.equal(sample.misfit, undefined);
      assert.ok(![SECRET, STANDARD_SECRET].some((secret) => JSON.stringify(sample).includes(secret)));
      const command = curlCommand(red.url + node.path, { ...sample, user: 'ann:pw' }, { typed: '', variable: 'TOKEN' });
      assert.equal(await statusOfCommand(command, { TOKEN: SECRET }), node.scheme === 'slack' ? 200 : 202);
    });
  }

  it('reads no variable that the deployed node does not read', async () => {
    const prefixed = await sampleOf(hook('custom', { scheme: 'custom', signaturePrefix: '${WEBHOOK_SECRET}' }));
    assert.match(prefixed.error.message, /"signaturePrefix" uses the variable WEBHOOK_SECRET/);
    const named = await sampleOf(hook('unsigned', { secretEnv: 'WEBHOOK_SECRET' }, ''));
    assert.equal(named.error.code, 'EDITOR_NOT_DEPLOYED');
    const typed = await sampleOf(hook('new', {}, ''), { secret: '${WEBHOOK_SECRET}' });
    assert.equal(typed.error.code, 'EDITOR_NOT_DEPLOYED');
  });

  it("says when it does not fit the schema, and takes the schema's own example", async () => {
    const strict = { required: ['id'], properties: { id: { type: 'string', pattern: '^A\\d$' } } };
    assert.match((await sampleOf(hook('github', { scheme: 'github', schema: strict }))).misfit, /"id" must match/);
    const sample = await sampleOf(
      hook('github', { scheme: 'github', schema: { ...strict, examples: [{ id: 'A1' }] } }),
    );
    assert.deepEqual([sample.body, sample.misfit], ['{"id":"A1"}', undefined]);
  });
});
