const assert = require('node:assert/strict');
const { adminAuth, startNodeRed } = require('../../rig/node-red');

/** The routes that neither dial an address nor change anything. Every other one must refuse a read-only user. */
const READ_ROUTES = ['nats/connections', 'nats/letters', 'opcua/rejected', 'opcua/trusted', 'uns/tree', 'uns/trend'];

describe('admin routes under adminAuth', () => {
  let red;
  let routes;

  before(async () => {
    red = await startNodeRed({ flow: [], settings: { adminAuth: adminAuth() } });
    const registered = (await red.child.call('adminRoutes')).filter(({ path }) => /plantbus/.test(path));
    assert.deepEqual([...new Set(registered.map(({ method }) => method))], ['post']);
    routes = registered.map(({ path }) => path.replace('/plantbus/', ''));
  });

  async function routesOpenTo(username) {
    const answers = await Promise.all(routes.map((route) => red.callRoute(route, {}, username)));
    return routes.filter((_, index) => answers[index].status !== 401).sort();
  }

  it('refuse an anonymous caller', async () => {
    assert.deepEqual(await routesOpenTo('anonymous'), []);
  });

  it('let a read-only user read, and nothing else', async () => {
    assert.deepEqual(await routesOpenTo('viewer'), [...READ_ROUTES].sort());
  });

  it('each answer an administrator with a result or a foreseen error', async () => {
    for (const route of routes) {
      const { status, body } = await red.callRoute(route);
      assert.ok([200, 400].includes(status), `${route} gave ${status}`);
      assert.notEqual(body.error?.code, 'UNEXPECTED', route);
    }
  });

  it('refuse a form, which any web page could make a browser post', async () => {
    const body = new URLSearchParams({ id: 'x' });
    const response = await fetch(`${red.url}/plantbus/nats/test`, { method: 'POST', headers: await red.login(), body });
    assert.equal(response.status, 400);
    assert.match((await response.json()).error.message, /must be a JSON object/);
  });

  it('refuse a request of more than 1 MiB', async () => {
    const { status, body } = await red.callRoute('nats/test', { padding: 'x'.repeat(2 ** 20) });
    assert.equal(status, 400);
    assert.match(body.error.message, /larger than 1048576 bytes/);
  });
});
