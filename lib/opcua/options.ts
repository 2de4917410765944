/** What a client needs to reach a server. The names are those of the `opcua-connection` settings. */

export const SECURITY_MODES = ['None', 'Sign', 'SignAndEncrypt'] as const;
/** Weakest first. */
export const SECURITY_POLICIES = [
  'None',
  'Basic128Rsa15',
  'Basic256',
  'Basic256Sha256',
  'Aes128_Sha256_RsaOaep',
  'Aes256_Sha256_RsaPss',
] as const;

export interface ClientOptions {
  endpoint: string;
  securityMode: 'auto' | (typeof SECURITY_MODES)[number];
  securityPolicy: 'auto' | (typeof SECURITY_POLICIES)[number];
  auth: 'anonymous' | 'userpass' | 'certificate';
  username: string;
  password: string;
  allowClearPassword: boolean;
  trust: 'first-use' | 'list' | 'any';
  serverThumbprint: string;
  trustFiles: string[];
  allowExpiredServer: boolean;
  certificateFile: string;
  privateKeyFile: string;
  certificate: string;
  privateKey: string;
  passphrase: string;
  userCertificateFile: string;
  userPrivateKeyFile: string;
  userCertificate: string;
  userPrivateKey: string;
  userPassphrase: string;
  timeoutMs: number;
  browseTimeoutMs: number;
  sessionTimeoutMs: number;
  reconnectMaxDelayMs: number;
  maxNodesPerRead?: number;
  maxNodesPerWrite?: number;
  maxNodesPerBrowse?: number;
  maxNodesPerSubscribe?: number;
  maxRequestsInFlight: number;
  requestDelayMs: number;
  /** `<userDir>/plantbus` */
  dataDir: string;
}
