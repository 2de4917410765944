import { runTask } from '../../../lib/opcua/exchange';
import { defineRoute } from '../../../lib/runtime/admin/route';
import { opcuaReach } from './reach';

const IDENTITY = ['certificateFile', 'privateKeyFile', 'certificate', 'privateKey', 'passphrase'];
const NAMES = Object.keys(opcuaReach.config.fields) as typeof opcuaReach.address;

/** Nothing is dialled and only the public part is shown, so neither the address nor the login matters. */
const identityOnly: typeof opcuaReach = {
  ...opcuaReach,
  address: [],
  secretFiles: [],
  unused: () => NAMES.filter((name) => !IDENTITY.includes(name)),
};

/** The application certificate that a connection shows. It is generated if need be. */
export const route = defineRoute({}, ({ draft, dataDir, signal }) =>
  runTask('ownCertificate', { ...draft(identityOnly).settings, dataDir }, { signal }),
);
