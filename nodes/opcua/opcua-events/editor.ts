import { defineDialog } from '../../../lib/editor/define-dialog';
import { addPicker } from '../../../lib/editor/opcua/pick';
import { opcuaEventsConfig } from './config';

const EVENT_TYPES = { nodeId: 'i=2041', displayName: 'BaseEventType', nodeClass: 'ObjectType' };

export const opcuaEventsDialog = defineDialog(opcuaEventsConfig, {
  palette: { family: 'opcua', icon: 'opcua-events.svg', inputs: 1, outputs: 1 },
  prepare(form) {
    addPicker(form, 'nodeId', { nodeClasses: ['Object', 'View'] });
    addPicker(form, 'eventType', { nodeClasses: ['ObjectType'], root: EVENT_TYPES });
  },
});
