/** Who may log in, and what each may do. */
import { createHash, timingSafeEqual } from 'node:crypto';
import { compare } from 'bcryptjs';
import * as ua from 'node-opcua';
import { PlantbusError } from '../../../core/errors';
import type { Role, ServerOptions, User } from '../../server/options';
import { Turns } from '../../turns';
import { warn } from './flow-link';

const { PermissionType: Permission, MethodIds } = ua;
const MAX_WAITING_LOGINS = 100;
const READING =
  Permission.Browse |
  Permission.Read |
  Permission.ReadHistory |
  Permission.ReceiveEvents |
  Permission.ReadRolePermissions;

/** Methods that change nothing, and that a client needs in order to watch. */
const WATCHING = [
  MethodIds.Server_GetMonitoredItems,
  MethodIds.Server_ResendData,
  MethodIds.ConditionType_ConditionRefresh,
  MethodIds.ConditionType_ConditionRefresh2,
];
const openToReaders = new WeakSet<ua.BaseNode>();

export function letReadersCall(method: ua.UAMethod): void {
  openToReaders.add(method);
}

export function userOf({ userIdentityToken: token }: { userIdentityToken?: unknown } = {}): string | null {
  return token instanceof ua.UserNameIdentityToken ? token.userName : null;
}

/** Hashes are checked one at a time and to a bound, so that logins cannot starve the sessions that are open. */
export function userManager(accounts: User[]): ua.UserManagerOptions {
  const checks = new Turns();
  let waiting = 0;
  const decoy = accounts.find(({ passwordHash }) => passwordHash !== '');

  async function isValid(username: string, password: string): Promise<boolean> {
    const user = accounts.find((each) => each.username === username);
    // An unknown name takes as long as a wrong password.
    const checked = user ?? decoy;
    if (checked && (await matches(checked, password)) && user) return true;
    // A name that is not ours may be a password typed in the wrong box.
    const who = user ? `the user ${username}, whose password was wrong` : 'an unknown user';
    warn(new PlantbusError('OPCUA_SERVER_LOGIN_REFUSED', `A login was refused for ${who}. Check the client's login.`));
    return false;
  }

  return {
    isValidUserAsync(username, password, callback) {
      if (waiting >= MAX_WAITING_LOGINS) return callback(new Error('too many logins'));
      waiting++;
      checks
        .take(() => isValid(username, password))
        .finally(() => waiting--)
        .then((result) => callback(null, result), callback);
    },
    getUserRoles: (username) => {
      const mayWrite = accounts.find((each) => each.username === username)?.role === 'write';
      return ua.makeRoles(mayWrite ? ua.WellKnownRoles.Operator : ua.WellKnownRoles.Observer);
    },
  };
}

async function matches(user: User, password: string): Promise<boolean> {
  if (user.passwordHash !== '') return compare(password, user.passwordHash);
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  return user.password !== '' && timingSafeEqual(digest(password), digest(user.password));
}

/** node-opcua allows everything on a node that states no permissions, so the role masks what it would grant. */
export function restrictByRole(server: ua.OPCUAServer, { accounts, anonymousRole }: ServerOptions): void {
  const roles = new Map<string | null, Role>(accounts.map(({ username, role }) => [username, role]));
  // A read-only user would otherwise only have to log out in order to write.
  roles.set(null, anonymousRole === 'auto' ? (accounts.length > 0 ? 'read' : 'write') : anonymousRole);
  for (const id of WATCHING) letReadersCall(server.engine.addressSpace?.findNode(ua.makeNodeId(id)) as ua.UAMethod);

  // On the class, which this thread has to itself: node-opcua 2.187 makes a new context for each call.
  const { prototype } = ua.SessionContext;
  const grantedBy = Reflect.get(prototype, 'getPermissions');
  prototype.getPermissions = function (this: ua.SessionContext, node) {
    const granted = grantedBy.call(this, node);
    // Without a session, it is the server itself that asks.
    if (!this.session || roles.get(userOf(this.session)) === 'write') return granted;
    return granted & (openToReaders.has(node) ? READING | Permission.Call : READING);
  };
}
