/** Carries out what the flow sends. */
import * as ua from 'node-opcua';
import { toPlantbusError } from '../../../core/errors';
import { summarize } from '../../pki/certificates';
import type { Command, NewValue, Results, ValueResult } from '../../server/protocol';
import { StatusError } from '../../status';
import { nodeIdText } from '../address-space/node-ids';
import { modeName, policyName } from '../connect/endpoints';
import { userOf } from './access';
import { storeOf } from './certificates';
import type { Server } from './server';
import { parentOf, type Space } from './space';
import { setValue } from './values';

export function execute(server: Server, command: Command): unknown {
  const { builder } = server;
  const { space } = builder;
  switch (command.name) {
    case 'add':
      return builder.add(command.node, command.parent);
    case 'setValue':
      return command.values.map((value) => trySetting(space, value));
    case 'setWritable':
      return setWritable(space.variable(command.nodeId), command.writable);
    case 'deleteNode': {
      const node = space.find(command.nodeId);
      return { nodeId: nodeIdText(node.nodeId), deleted: builder.delete(node) } satisfies Results['deleteNode'];
    }
    case 'raiseEvent':
      return raiseEvent(space, command);
    case 'trustCertificate':
      return storeOf(server.options).approve(command.thumbprint);
    case 'getServerInfo':
      return serverInfo(server);
  }
}

function trySetting(space: Space, value: NewValue): ValueResult {
  try {
    const node = space.variable(value.nodeId);
    setValue(space, node, value);
    return { nodeId: nodeIdText(node.nodeId), statusCode: 'Good' };
  } catch (error) {
    const statusCode = error instanceof StatusError ? error.statusCode : 'BadNodeIdInvalid';
    return { nodeId: value.nodeId, statusCode, message: toPlantbusError(error).message };
  }
}

function setWritable(node: ua.UAVariable, writable: boolean): Results['setWritable'] {
  const { CurrentWrite } = ua.AccessLevelFlag;
  node.accessLevel = writable ? node.accessLevel | CurrentWrite : node.accessLevel & ~CurrentWrite;
  node.userAccessLevel = node.accessLevel;
  return { nodeId: nodeIdText(node.nodeId), writable };
}

/** It reaches the Server object, and the source or else the nearest object above it. */
function raiseEvent(space: Space, { sourceNodeId, message, severity }: Command & { name: 'raiseEvent' }): void {
  const source = space.find(sourceNodeId);
  let notifier: ua.BaseNode | undefined = source;
  while (notifier && notifier.nodeClass !== ua.NodeClass.Object) notifier = parentOf(notifier);
  ((notifier ?? space.objects) as ua.UAObject).raiseEvent('BaseEventType', {
    sourceNode: { dataType: 'NodeId', value: source.nodeId },
    sourceName: { dataType: 'String', value: space.pathOf(source) },
    message: { dataType: 'LocalizedText', value: new ua.LocalizedText({ text: message }) },
    severity: { dataType: 'UInt16', value: severity },
  });
}

async function serverInfo(server: Server): Promise<Results['getServerInfo']> {
  const { options, endpoints, builder } = server;
  const { engine } = server.opcua;
  const { maxSessions, maxSubscriptionsPerSession, maxMonitoredItems } = options;
  const { maxNodesPerRead, maxNodesPerWrite, maxNodesPerBrowse } = options;
  return {
    state: server.isListening ? ua.ServerState[engine.getServerState()] : 'Starting',
    endpoint: endpoints.url(),
    security: endpoints
      .describe()
      .map((each) => ({ mode: modeName(each), policy: policyName(each.securityPolicyUri) })),
    startTime: engine.startTime.toISOString(),
    namespaces: builder.space.addressSpace.getNamespaceArray().map(({ namespaceUri }) => namespaceUri),
    nodeCount: builder.nodes.size,
    currentSessionCount: engine.currentSessionCount,
    cumulatedSessionCount: engine.cumulatedSessionCount,
    rejectedSessionCount: engine.rejectedSessionCount,
    sessionAbortCount: engine.sessionAbortCount,
    sessionTimeoutCount: engine.sessionTimeoutCount,
    currentSubscriptionCount: engine.currentSubscriptionCount,
    cumulatedSubscriptionCount: engine.cumulatedSubscriptionCount,
    sessions: server.sessions().map((session) => ({
      name: session.sessionName,
      application: session.clientDescription?.applicationName.text ?? null,
      address: session.channel?.remoteAddress ?? null,
      user: userOf(session),
      subscriptions: session.currentSubscriptionCount,
      monitoredItems: session.currentMonitoredItemCount,
    })),
    limits: {
      maxSessions,
      maxSubscriptionsPerSession,
      maxMonitoredItems,
      maxNodesPerRead,
      maxNodesPerWrite,
      maxNodesPerBrowse,
    },
    discovery: server.registration.state,
    certificate: summarize(server.identity.certificate),
    rejectedCertificates: await storeOf(options).rejected(),
  };
}
