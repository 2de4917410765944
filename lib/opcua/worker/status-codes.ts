import { getStatusCodeFromCode, type StatusCode } from 'node-opcua';

/** The name without the info bits, so that a value after a queue overflow is still `Good`. */
export function statusName(status: StatusCode): string {
  return (status.value & 0xffff) === 0 ? status.name : getStatusCodeFromCode((status.value & 0xffff0000) >>> 0).name;
}

export function isBadStatus(status: StatusCode): boolean {
  return status.value >>> 31 === 1;
}
