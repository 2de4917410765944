/** Node-RED's settings for the image's editor. A container cannot tell where its port is published, so it always asks for a login. */
const { createHash, timingSafeEqual } = require('node:crypto');
const fs = require('node:fs');

const { env } = process;
const MIN_PASSWORD_LENGTH = 12;

function refuseToStart(message) {
  console.error(`EDITOR_LOGIN_MISSING: ${message}`);
  process.exit(1);
}

function readPassword() {
  if (env.EDITOR_PASSWORD || !env.EDITOR_PASSWORD_FILE) return env.EDITOR_PASSWORD ?? '';
  try {
    return fs.readFileSync(env.EDITOR_PASSWORD_FILE, 'utf8').trim();
  } catch ({ code }) {
    return refuseToStart(`The file in EDITOR_PASSWORD_FILE cannot be read (${code}). Check its path and permissions.`);
  }
}

function adminAuth() {
  const password = readPassword();
  if (password.length < MIN_PASSWORD_LENGTH) {
    refuseToStart(
      `The editor has no password of ${MIN_PASSWORD_LENGTH} characters or more. Set EDITOR_PASSWORD or EDITOR_PASSWORD_FILE.`,
    );
  }
  // A flow could read it otherwise, and so could each process that a flow starts.
  delete env.EDITOR_PASSWORD;

  const admin = { username: env.EDITOR_USERNAME || 'admin', permissions: '*' };
  const digest = (text) => createHash('sha256').update(String(text)).digest();
  const users = async (username) => (username === admin.username ? admin : null);
  return {
    type: 'credentials',
    users,
    authenticate: async (username, given) =>
      timingSafeEqual(digest(given), digest(password)) ? users(username) : null,
  };
}

module.exports = {
  userDir: env.PLANTBUS_DATA_DIR,
  uiHost: env.PLANTBUS_HTTP_HOST,
  uiPort: Number(env.PLANTBUS_HTTP_PORT),
  flowFile: 'flows.json',
  flowFilePretty: true,
  credentialSecret: env.NODE_RED_CREDENTIAL_SECRET || undefined,
  adminAuth: adminAuth(),
  telemetry: { enabled: false, updateNotification: false },
};
