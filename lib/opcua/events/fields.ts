import * as field from '../../settings/field';

/** What a `subscribe` message may set too. */
export const eventFilter = {
  eventType: field.text({ default: 'BaseEventType' }),
  minSeverity: field.integer({ default: 0, min: 0, max: 1000 }),
  fields: field.list(field.text({ required: true }), { separator: ',', maxItems: 500 }),
};
