/** Part 8, A.4.3.3. A wrapper turns "last known value" (20) into BadOutOfService too, so that one comes back as 28. */
const QUALITIES = new Map([
  ['GoodLocalOverride', 216],
  ['UncertainLastUsableValue', 68],
  ['UncertainSensorNotAccurate', 80],
  ['UncertainEngineeringUnitsExceeded', 84],
  ['UncertainSubNormal', 88],
  ['BadConfigurationError', 4],
  ['BadNotConnected', 8],
  ['BadDeviceFailure', 12],
  ['BadSensorFailure', 16],
  ['BadNoCommunication', 24],
  ['BadOutOfService', 28],
  ['BadWaitingForInitialData', 32],
]);
/** Good and Uncertain. The other two values of the severity bits are Bad. */
const BY_SEVERITY = [192, 64];

/**
 * The DA quality of a status, given by its name and its 32 bits. The limit bits count also without the InfoType that
 * should announce them, which not every wrapper sets.
 */
export function qualityOf(statusCode: string, status: number): number {
  return (QUALITIES.get(statusCode) ?? BY_SEVERITY[status >>> 30] ?? 0) | ((status >>> 8) & 0b11);
}
