import * as field from '../../settings/field';

export const MAX_INTERVAL_MS = 3_600_000;

export const samplingIntervalMs = field.optional(field.duration({ max: MAX_INTERVAL_MS }));
export const queueSize = field.integer({ default: 10, min: 1, max: 1_000_000 });
export const deadbandType = field.choice(['none', 'absolute', 'percent']);
export const deadband = field.number({ default: 0, min: 0 });

/** What one item may set for itself. */
export const ownSampling = {
  samplingIntervalMs,
  queueSize: field.optional(queueSize),
  deadbandType: field.optional(deadbandType),
  deadband: field.optional(deadband),
};
