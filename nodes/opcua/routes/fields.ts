import * as field from '../../../lib/settings/field';

/** Names come from a server, so `${` in one is text. */
export const address = field.text({ required: true, literal: true });
export const filter = field.text({ literal: true });
