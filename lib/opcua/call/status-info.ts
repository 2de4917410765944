/** What a flow needs to know of a failed call in order to choose its next step. */
import { PlantbusError } from '../../core/errors';
import { remedyFor, StatusError } from '../status';

export type Category = 'parameter' | 'method' | 'security' | 'communication' | 'state' | 'resource';

export interface ArgumentResult {
  name: string;
  statusCode: string;
}

export interface StatusInfo {
  statusCode: string;
  message: string;
  category: Category;
  /** The same message is worth sending again. */
  mayPass: boolean;
  /** `done` if the method ran and its results were unreadable. */
  outcome: 'notSent' | 'refused' | 'unknown' | 'done';
  argumentResults: ArgumentResult[];
}

/** The first that fits counts. Any other status is the method's own. */
const CATEGORIES: [Category, RegExp][] = [
  ['security', /UserAccess|Security|Certificate|Identity|Signature|License/],
  ['parameter', /Argument|TypeMismatch|OutOfRange|IndexRange|DataTypeId|SyntaxError|RequestTooLarge|EventIdUnknown/],
  ['resource', /TooMany|TooBusy|OutOfMemory|Resource|TooLarge|LimitsExceeded/],
  ['communication', /Communication|Connect|Timeout|Session|Channel|Shutdown|Halted|Interrupted|Response|Decoding|Tcp/],
  ['state', /State|NotExecutable|OutOfService|Failure|Condition|Locked|RequiresLock|WaitingFor|Configuration/],
];

const REMEDIES: Record<string, string> = {
  BadArgumentsMissing: "The method's arguments have changed: send the message again, and it is checked anew.",
  BadTooManyArguments: 'Send only the arguments that the method takes.',
  BadInvalidArgument: 'Correct the arguments.',
  BadTypeMismatch: "Check the arguments' types against the server.",
  BadMethodInvalid: 'Check that the address is a method of that object, for example with opcua-browse.',
  BadNotExecutable: 'Enable the method on the server.',
  BadNotImplemented: 'The server lists the method, and has no code for it.',
  BadInvalidState: 'Call it when the machine is in a state that allows it.',
  BadEventIdUnknown: "Give the eventId of the condition's latest event.",
  BadConditionBranchAlreadyAcked: 'It has been acknowledged already.',
  BadConditionBranchAlreadyConfirmed: 'It has been confirmed already.',
  BadConditionDisabled: 'Enable the condition on the server.',
};

export function categoryOf(statusCode: string): Category {
  return CATEGORIES.find(([, pattern]) => pattern.test(statusCode))?.[0] ?? 'method';
}

export function callRemedy(statusCode: string): string {
  return REMEDIES[statusCode] ?? remedyFor(statusCode);
}

/** Its `code` is the name of the OPC UA status, where the fault has one. */
export class CallError extends PlantbusError {
  readonly info: StatusInfo;

  constructor(
    readonly fault: PlantbusError,
    outcome: StatusInfo['outcome'],
    argumentResults: ArgumentResult[] = [],
    { message, transient }: Pick<PlantbusError, 'message' | 'transient'> = fault,
  ) {
    const { timedOut, tooLarge } = fault;
    super(fault instanceof StatusError ? fault.statusCode : fault.code, message, { transient, timedOut, tooLarge });
    const standIn = fault.transient ? 'BadResourceUnavailable' : 'BadInvalidArgument';
    const statusCode = fault instanceof StatusError ? fault.statusCode : standIn;
    this.info = { statusCode, message, category: categoryOf(statusCode), mayPass: transient, outcome, argumentResults };
  }

  static from(fault: PlantbusError): CallError {
    if (fault instanceof CallError) return fault;
    if (fault.code === 'OPCUA_OUTCOME_UNKNOWN') return new CallError(fault, 'unknown');
    // A Browse or Read for the signature may be what was refused, but then the method has not run either.
    return new CallError(fault, fault.code === 'OPCUA_SERVICE_REFUSED' ? 'refused' : 'notSent');
  }
}
