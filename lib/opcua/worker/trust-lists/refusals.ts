/** What a server's refusal means when it is about a trust list. */
import { StatusError } from '../../status';
import { NOT_OFFERED } from './list-file';

interface Explanation {
  code: string;
  cause: string;
  remedy: string;
  transient?: boolean;
}

const BUSY = {
  code: 'BUSY',
  cause: 'The trust list is open in another client, or changed while it was read',
  remedy: 'Try again when that client has finished.',
  transient: true,
};

const EXPLANATIONS: Record<string, Explanation> = {
  BadUserAccessDenied: {
    code: 'DENIED',
    cause: 'This user may not manage the trust list',
    remedy: 'Log in as a user who has the SecurityAdmin role on the server.',
  },
  BadCertificateInvalid: {
    code: 'CERTIFICATE_INVALID',
    cause: 'The server does not accept a certificate as valid, and has changed nothing',
    remedy: "Check its dates against the server's clock, and send its issuers and their revocation lists with it.",
  },
  BadCertificateChainIncomplete: {
    code: 'CHAIN_INCOMPLETE',
    cause: 'A certificate would be without its issuer, so the server has changed nothing',
    remedy: 'Add the whole chain at once, and remove an issuer only after the certificates that it has signed.',
  },
  BadInvalidArgument: {
    code: 'ARGUMENT_INVALID',
    cause: 'The server has no certificate with that thumbprint in that list, or cannot read what was sent',
    remedy: 'Read the trust list, and check the thumbprint and whether it is trusted or an issuer.',
  },
  BadInvalidState: BUSY,
  BadNotReadable: BUSY,
  BadNotWritable: {
    ...BUSY,
    cause: 'The trust list is read-only, or open in another client',
    remedy: 'Allow changes on the server, or try again when that client has finished.',
  },
  BadTransactionPending: {
    ...BUSY,
    cause: 'Earlier changes are waiting to be applied',
    remedy: 'Send apply, or wait for the client that made them.',
  },
  BadRequestTooLarge: {
    code: 'FULL',
    cause: 'The trust list would be larger than the server allows',
    remedy: 'Remove certificates that are no longer needed, or trust their CA instead.',
  },
};

const UNSUPPORTED = {
  code: 'UNSUPPORTED',
  cause: 'The server does not offer this trust list, or this action on it',
  remedy:
    'Switch on its push management (GDS push), and check the address and that the user has the SecurityAdmin role.',
};

export function explainRefusal(error: unknown): unknown {
  if (!(error instanceof StatusError) || !error.code.endsWith('_REFUSED')) return error;
  const { statusCode } = error;
  const ofItsKind = statusCode.startsWith('BadCertificate') ? EXPLANATIONS.BadCertificateInvalid : undefined;
  const explanation = NOT_OFFERED.includes(statusCode) ? UNSUPPORTED : (EXPLANATIONS[statusCode] ?? ofItsKind);
  const { code, cause, remedy, transient }: Explanation = explanation ?? {
    code: 'REFUSED',
    cause: 'The server refused the action',
    remedy: "Look in the server's log.",
    transient: error.transient,
  };
  return new StatusError(`OPCUA_TRUSTLIST_${code}`, statusCode, `${cause} (${statusCode}). ${remedy}`, { transient });
}
