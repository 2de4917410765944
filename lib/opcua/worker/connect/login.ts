/** CreateSession, ActivateSession and CloseSession (Part 4, 5.6). */
import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import {
  ActivateSessionRequest,
  type ActivateSessionResponse,
  AnonymousIdentityToken,
  ApplicationType,
  CloseSessionRequest,
  computeSignature,
  CreateSessionRequest,
  type CreateSessionResponse,
  getCryptoFactory,
  type NodeId,
  type SecurityPolicy,
  type SignatureData,
  UserNameIdentityToken,
  X509IdentityToken,
} from 'node-opcua';
import { transientError } from '../../../core/errors';
import { applicationUriOf } from '../../pki/certificates';
import { parseCertificates } from '../../pki/file-formats';
import type { Identity } from '../../pki/identity';
import { MAX_MESSAGE_SIZE } from '../channel';
import { keyProvider } from '../security/keys';
import { ignore } from '../../turns';
import type { Link } from './dial';
import { chooseEndpoint, policyName, strength } from './endpoints';
import { explainChannelRefusal, explainLoginRefusal } from './refusals';

const PRODUCT_URI = 'urn:plantbus';
const NONCE_BYTES = 32;
const LOG_OUT_MS = 2000;
const MIN_SESSION_TIMEOUT_MS = 1000;

export interface Login {
  authenticationToken: NodeId;
  /** The next activation signs the nonce of the last. */
  serverNonce: Buffer | null;
  /** As granted. */
  timeoutMs: number;
}

export async function logIn(link: Link): Promise<Login> {
  const { channel, options, application } = link;
  const clientNonce = randomBytes(NONCE_BYTES);
  const request = new CreateSessionRequest({
    clientDescription: {
      applicationUri: (application && applicationUriOf(application.certificate)) ?? `${PRODUCT_URI}:client`,
      productUri: PRODUCT_URI,
      applicationName: { text: 'Plantbus' },
      applicationType: ApplicationType.Client,
    },
    endpointUrl: options.endpoint,
    sessionName: `Plantbus on ${hostname()} ${randomBytes(3).toString('hex')}`,
    clientNonce,
    clientCertificate: link.isSecured ? Buffer.concat(application?.chain.map(({ raw }) => raw) ?? []) : undefined,
    requestedSessionTimeout: options.sessionTimeoutMs,
    maxResponseMessageSize: MAX_MESSAGE_SIZE,
  });
  const created = await channel.send<CreateSessionResponse>(request, link.handshakeMs).catch((error: unknown) => {
    throw explainChannelRefusal(error, link.isSecured && channel.isOpen ? application : undefined, options);
  });
  const login: Login = {
    authenticationToken: created.authenticationToken,
    serverNonce: created.serverNonce,
    timeoutMs: Math.max(created.revisedSessionTimeout || options.sessionTimeoutMs, MIN_SESSION_TIMEOUT_MS),
  };
  try {
    if (link.isSecured) verifyServer(link, created, clientNonce);
    await activate(link, login);
    return login;
  } catch (error) {
    await logOut(link, login);
    const explained = explainLoginRefusal(error, link.user, options);
    throw explained === error && channel.isOpen ? explainChannelRefusal(error, application, options) : explained;
  }
}

export async function activate(link: Link, login: Login): Promise<void> {
  const sign = (identity: Identity | undefined, policy: string | null): SignatureData | undefined =>
    identity &&
    computeSignature(
      link.serverCertificate?.raw ?? null,
      login.serverNonce,
      keyProvider(identity).getPrivateKey(),
      policy as SecurityPolicy,
    );
  const request = new ActivateSessionRequest({
    requestHeader: { authenticationToken: login.authenticationToken },
    clientSignature: link.isSecured ? sign(link.application, link.endpoint.securityPolicyUri) : undefined,
    userIdentityToken: identityToken(link, login),
    userTokenSignature: sign(link.user, link.tokenSecurity),
  });
  login.serverNonce = (await link.channel.send<ActivateSessionResponse>(request, link.handshakeMs)).serverNonce;
}

export async function logOut({ channel }: Link, { authenticationToken }: Login): Promise<void> {
  const request = new CloseSessionRequest({ requestHeader: { authenticationToken }, deleteSubscriptions: true });
  await channel.send(request, LOG_OUT_MS).catch(ignore);
}

/** The endpoints came over an unsecured channel, so what the server now signs must agree with them. */
function verifyServer(link: Link, created: CreateSessionResponse, clientNonce: Buffer): void {
  const { application, serverCertificate, endpoint, options } = link;
  const [shown] = parseCertificates(created.serverCertificate ?? Buffer.alloc(0));
  const policy = endpoint.securityPolicyUri as SecurityPolicy;
  const own = application?.chain.map(({ raw }) => raw) ?? [];
  const isSigned = (signed: Buffer[]): boolean =>
    getCryptoFactory(policy)?.asymmetricVerify(
      Buffer.concat([...signed, clientNonce]),
      created.serverSignature.signature ?? Buffer.alloc(0),
      serverCertificate?.raw ?? Buffer.alloc(0),
    ) ?? false;
  // Servers from before 1.04 sign our whole chain instead of its first certificate.
  const isAuthentic =
    shown?.fingerprint256 === serverCertificate?.fingerprint256 && (isSigned(own.slice(0, 1)) || isSigned(own));
  if (isAuthentic && !offersStronger(created, link)) return;
  throw transientError(
    'OPCUA_SERVER_NOT_AUTHENTIC',
    `${options.endpoint} ${isAuthentic ? 'has stronger security than it first showed' : 'did not prove that it owns its certificate'}. ` +
      'Check that nothing between here and the server changes the traffic.',
  );
}

function offersStronger({ serverEndpoints }: CreateSessionResponse, { endpoint, options }: Link): boolean {
  try {
    return strength(chooseEndpoint(serverEndpoints ?? [], options).endpoint) > strength(endpoint);
  } catch {
    // Small servers leave this list empty.
    return false;
  }
}

function identityToken(link: Link, login: Login): AnonymousIdentityToken | UserNameIdentityToken | X509IdentityToken {
  const { options, tokenSecurity, serverCertificate } = link;
  const { policyId } = link.tokenPolicy;
  if (options.auth === 'anonymous') return new AnonymousIdentityToken({ policyId });
  if (options.auth === 'certificate') {
    return new X509IdentityToken({ policyId, certificateData: link.user?.certificate.raw });
  }
  const password = Buffer.from(options.password);
  const userName = options.username;
  if (policyName(tokenSecurity) === 'None') return new UserNameIdentityToken({ policyId, userName, password });

  const cipher = getCryptoFactory(tokenSecurity as SecurityPolicy);
  if (!cipher || !serverCertificate) throw new Error(`no cipher for ${tokenSecurity}`);
  // Part 4, 7.41.2.2: the length, the password and the server's nonce.
  const secret = Buffer.concat([Buffer.alloc(4), password, login.serverNonce ?? Buffer.alloc(0)]);
  secret.writeUInt32LE(secret.length - 4);
  return new UserNameIdentityToken({
    policyId,
    userName,
    password: cipher.asymmetricEncrypt(secret, serverCertificate.publicKey),
    encryptionAlgorithm: cipher.asymmetricEncryptionAlgorithm,
  });
}
