import { defineDialog } from '../../../lib/editor/define-dialog';
import { trustLists } from '../../../lib/editor/opcua/certificates';
import { choiceList } from '../../../lib/editor/widgets/choice-list';
import { displayText } from '../../../lib/editor/widgets/inputs';
import { serverModel } from '../../../lib/editor/widgets/server-model';
import { userList } from '../../../lib/editor/widgets/user-list';
import { opcuaEmbeddedServerConfig } from './config';

export const opcuaEmbeddedServerDialog = defineDialog(opcuaEmbeddedServerConfig, {
  palette: { family: 'opcua', icon: 'opcua-embedded-server.svg', inputs: 1, outputs: 2 },
  label: ({ model, port }, text) =>
    text.optional(model === 'demo' ? 'label.demo' : 'label.server', { port: displayText(port) || 4840 }),
  widgets: { model: serverModel, securityModes: choiceList, securityPolicies: choiceList, accounts: userList },
  prepare: (form) => void form.slot('privateKeyFile').after(trustLists(form, form.node.id)),
});
