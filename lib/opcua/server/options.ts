/** What an embedded server is built from. The names are those of the `opcua-embedded-server` settings. */
import type { SECURITY_MODES, SECURITY_POLICIES } from '../options';
import type { ModelNode } from './model';

export type Role = 'read' | 'write';

export interface User {
  username: string;
  role: Role;
  /** One of the two is empty. */
  passwordHash: string;
  password: string;
}

export interface Limits {
  maxSessions: number;
  maxSubscriptionsPerSession: number;
  maxMonitoredItems: number;
  maxNodesPerRead: number;
  maxNodesPerWrite: number;
  maxNodesPerBrowse: number;
}

export interface ServerOptions extends Limits {
  host: string;
  port: number;
  resourcePath: string;
  hostnames: string[];
  applicationName: string;
  productUri: string;
  namespaceUri: string;
  model: ModelNode[] | 'demo';
  nodesets: string[];
  historySize: number;
  securityModes: (typeof SECURITY_MODES)[number][];
  securityPolicies: (typeof SECURITY_POLICIES)[number][];
  trust: 'auto' | 'list' | 'any';
  certificateFile: string;
  privateKeyFile: string;
  allowAnonymous: boolean;
  anonymousRole: Role | 'auto';
  accounts: User[];
  discoveryUrl: string;
  methodTimeoutMs: number;
  shutdownTimeoutMs: number;
  /** `<userDir>/plantbus` */
  dataDir: string;
}
