const assert = require('node:assert/strict');
const { X509Certificate } = require('node:crypto');
const fs = require('node:fs');
const path = require('node:path');
const { startNatsServer } = require('../rig/nats-server');
const { createCertificate } = require('../rig/opcua-certificates');
const { startOpcuaServer } = require('../rig/opcua-server');
const { freePort } = require('../rig/ports');
const { emptyWorkbench, tidyUp } = require('./workbench');

const thumbprintOf = (certificate) => new X509Certificate(certificate).fingerprint.replaceAll(':', '');

describe('the dialogs of connections that were never deployed', () => {
  let red, editor, plc;

  before(async () => {
    const options = {
      secure: true,
      policies: ['Basic256Sha256'],
      modes: ['Sign', 'SignAndEncrypt'],
      trustClients: false,
    };
    [{ red, editor }, plc] = await Promise.all([emptyWorkbench(), startOpcuaServer(options)]);
  });

  afterEach(async () => {
    await editor.saveDialog();
    await tidyUp();
  });

  async function open(node) {
    await editor.import(node);
    const form = await editor.openDialog(node.id);
    const result = form.locator('.plantbus-test');
    return { form, result, test: () => editor.testConnection(form) };
  }

  it('report the real cause of a NATS failure, and then the version and JetStream', async () => {
    const nats = await startNatsServer({ config: 'authorization { token: "right" }' });
    const servers = `nats://127.0.0.1:${await freePort()}`;
    const { form, result, test } = await open({ id: 'nats', type: 'nats-connection', servers, auth: 'token' });
    const enterToken = (token) => form.locator('#node-config-input-token').fill(token);
    await editor.showTab(form, 'Security');
    await enterToken('wrong');
    await test();
    await result.getByText('NATS_UNREACHABLE').waitFor();

    await editor.showTab(form, 'Basic');
    await form.getByLabel('Addresses').fill(nats.url);
    await result.getByText('NATS_UNREACHABLE').waitFor({ state: 'detached' });
    await test();
    await result.getByText('refused the token').waitFor();

    await editor.showTab(form, 'Security');
    await enterToken('right');
    await test();
    await result.getByText(/NATS 2\.\d+\.\d+/).waitFor();
    await result.getByText('JetStream is available').waitFor();
  });

  it('lead through both certificates to an OPC UA session, and offer the endpoints', async () => {
    const { form, result, test } = await open({
      id: 'plc',
      type: 'opcua-connection',
      endpoint: plc.url,
      trust: 'list',
    });
    await test();
    await result.getByText('urn:plantbus:simulator').waitFor();
    await result.getByRole('button', { name: 'Trust this certificate' }).click();

    await result.getByText('The server refused our application certificate').waitFor();
    const der = await editor.download(result.getByText('download .der'));
    await result.getByRole('cell', { name: thumbprintOf(der) }).waitFor();
    await plc.call('trust', der);

    await result
      .getByRole('row', { name: /^Sign Basic256Sha256/ })
      .getByRole('button')
      .click();
    await result.getByText(/Connected to NodeOPCUA-Server \d/).waitFor();
    assert.equal(await form.getByLabel('Security mode').inputValue(), 'Sign');
    assert.deepEqual(
      (await plc.stats()).security.map(({ mode }) => mode),
      ['Sign'],
    );
  });

  it('take back the trust in a server, which a first use does not bring back, and give it again', async () => {
    const { form, result, test } = await open({ id: 'doubted', type: 'opcua-connection', endpoint: plc.url });
    const { body } = await red.callRoute('opcua/certificate', { connection: { id: 'doubted', settings: {} } });
    await plc.call('trust', new X509Certificate(body.pem).raw);
    await test();
    await result.getByText('Connected to').waitFor();

    await editor.showTab(form, 'Server trust');
    const card = (list) => form.locator(`[data-list="${list}"] .plantbus-card`);
    const trusted = card('trusted').filter({ hasText: `127.0.0.1:${plc.port}` });
    await trusted.getByRole('button', { name: 'Take trust back' }).click();
    await card('rejected').getByText('urn:plantbus:simulator').waitFor();
    assert.equal(await trusted.count(), 0);
    await test();
    await result.getByText('OPCUA_SERVER_UNTRUSTED').waitFor();

    await card('rejected').getByRole('button', { name: 'Trust this certificate' }).click();
    await form.getByText('Now trusted').waitFor();
    await test();
    await result.getByText('Connected to').waitFor();
  });

  it('take a dropped certificate and key as credentials, and show its thumbprint and expiry', async () => {
    const own = await createCertificate('Own client', { uri: 'urn:<b>own</b>' });
    const { form } = await open({ id: 'own', type: 'opcua-connection', endpoint: plc.url, certificateFile: 'old.pem' });
    await editor.showTab(form, 'Our certificate');
    await editor.dropFile(form.locator('[data-field="privateKey"]'), 'huge.pem', 'x'.repeat(70_000));
    await form.getByText('larger than 64 KiB').waitFor();
    await editor.dropFile(form.locator('[data-field="certificate"]'), '../own.der', own.certificate.raw);
    await editor.dropFile(form.locator('[data-field="privateKey"]'), '../own.pem', own.keyPem);

    await form.getByRole('cell', { name: own.thumbprint }).waitFor();
    await form.getByRole('cell', { name: new Date(own.certificate.validTo).toISOString().slice(0, 10) }).waitFor();
    await form.getByRole('cell', { name: 'urn:<b>own</b>' }).waitFor();
    assert.equal(thumbprintOf(await editor.download(form.getByText('download .pem'))), own.thumbprint);
  });

  it('trust a dropped certificate under its thumbprint, whatever its file was called', async () => {
    const der = (await createCertificate('Plant CA', { uri: 'urn:ca' })).certificate.raw;
    const { form } = await open({ id: 'trusting', type: 'opcua-connection', endpoint: plc.url });
    await editor.showTab(form, 'Server trust');
    await form.getByText('None has been rejected.').waitFor();
    const files = () => fs.readdirSync(path.join(red.userDir, 'plantbus'), { recursive: true });
    const before = files();
    await editor.dropFile(form.locator('.plantbus-trust'), '../../../../settings.js', der);
    await form.getByText(/Now trusted: .*Plant CA/).waitFor();
    const added = files().filter((file) => !before.includes(file));
    assert.deepEqual(added, [path.join('opcua', 'pki', 'trusted', `${thumbprintOf(der)}.der`)]);
  });
});
