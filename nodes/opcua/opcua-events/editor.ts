import { defineDialog } from '../../../lib/editor/define-dialog';
import { opcuaEventsConfig } from './config';

export const opcuaEventsDialog = defineDialog(opcuaEventsConfig, {
  palette: { family: 'opcua', icon: 'opcua-events.svg', inputs: 1, outputs: 1 },
});
