import { PlantbusError, quote } from '../../core/errors';

export function fileTooLarge(nodeId: string, maxBytes: number): PlantbusError {
  const message = `${quote(nodeId)} has more than ${maxBytes} bytes. Read it as chunks, or raise the size limit.`;
  return new PlantbusError('OPCUA_FILE_TOO_LARGE', message, { tooLarge: true });
}

/** Writing a whole file again mends it. Appending again would double what has arrived. */
export function incompleteWrite(
  cause: PlantbusError,
  written: number,
  total: number,
  isAppend: boolean,
): PlantbusError {
  const remedy = isAppend
    ? 'More may have arrived, so it is not repeated: check the end of the file.'
    : 'The file may be incomplete: write it again.';
  return new PlantbusError(
    'OPCUA_FILE_INCOMPLETE',
    `The write failed after ${written} of ${total} bytes. ${remedy} The cause was ${cause.code}: ${cause.message.split('. ', 1)[0]}.`,
    { transient: !isAppend && cause.transient, timedOut: cause.timedOut, cause },
  );
}
