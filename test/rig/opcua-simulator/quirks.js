/**
 * Makes the simulator behave as other servers do.
 *
 * - `unsupported`: services that it lacks, such as `['TransferSubscriptions']`.
 * - `busy`: `{Service: true}` for those that it is too busy for, or `{Browse: 'Inverse'}` for one direction.
 * - `unanswered`: services that it carries out and never answers. `delayMs`: `{Service: ms}` before it starts on one.
 * - `writeStatus`: `{item: status}` or `{service: status}`, which it answers after it has carried a write out.
 * - `maxOperations`: a limit for each call that it enforces and does not advertise.
 * - `pageSize` and `maxContinuationPoints`: for Browse.
 * - `maxItemsPerSubscription`, `maxSubscriptions`, `maxPublishRequests`, `sessionTimeoutMs`.
 * - `refuseTimestamps` in writes, `refuseFilters` in monitored items.
 * - `hiddenAttributes`: such as `['DataTypeDefinition']`. `hiddenNodes`: NodeIds that it has never heard of.
 * - `clearPasswords`: asks for passwords without encryption. `hideSecurity`: lists only its unsecured endpoint.
 * - `claimScalars`: declares every variable a scalar. `namespaceTable`: what it gives as its NamespaceArray.
 * - `shuffle`: takes up every other request late, as a server with several threads may.
 */
const ua = require('node-opcua');

const OPERATION_LISTS = ['nodesToRead', 'nodesToWrite', 'nodesToBrowse', 'itemsToCreate', 'monitoredItemIds'];
const MAX_WRITES_KEPT = 10_000;

function installQuirks(server, initial = {}) {
  let quirks = initial;
  /** How often each service was called. */
  const requests = {};
  /** Each value that reached the server, as `{id, value}`. */
  const writes = [];
  const serve = server.on_request.bind(server);
  // Newer servers answer plain reads and writes on a short cut around `on_request`, unless this event has a listener.
  server.on('request', () => undefined);

  function handle(message, channel) {
    for (const { nodeId, value } of message.request.nodesToWrite ?? []) {
      const isPlain = typeof value.value.value !== 'object';
      if (writes.length < MAX_WRITES_KEPT)
        writes.push({ id: nodeId.value, value: isPlain ? value.value.value : 'object' });
    }
    serve(message, channel);
  }

  server.on_request = (message, channel) => {
    const { request } = message;
    const service = request.schema.name.replace(/Request$/, '');
    requests[service] = (requests[service] ?? 0) + 1;
    const session = server.engine.getSession(request.requestHeader.authenticationToken);
    const refusal = refusalOf(service, request, session, quirks);
    if (refusal) {
      const fault = new ua.ServiceFault({ responseHeader: { serviceResult: ua.StatusCodes[refusal] } });
      return channel.send_response('MSG', fault, message);
    }
    const amend = bend(request, session, quirks);
    interceptAnswers(channel).set(message, (response) => {
      amend?.(response);
      return !quirks.unanswered?.includes(service);
    });
    const delayMs = quirks.shuffle ? (requests[service] % 2) * 5 : quirks.delayMs?.[service];
    return delayMs ? setTimeout(handle, delayMs, message, channel) : handle(message, channel);
  };
  return { misbehave: (chosen) => void (quirks = chosen), requests, writes };
}

/** For each request's message, a function that may change its response, and says whether to send it. */
function interceptAnswers(channel) {
  if (channel.interceptors) return channel.interceptors;
  const send = channel.send_response.bind(channel);
  channel.send_response = (type, response, message, callback) =>
    channel.interceptors.get(message)?.(response) === false ? callback?.() : send(type, response, message, callback);
  return (channel.interceptors = new WeakMap());
}

function refusalOf(service, request, session, quirks) {
  const operations = Math.max(...OPERATION_LISTS.map((list) => request[list]?.length ?? 0));
  const engine = session?.publishEngine;
  if (quirks.unsupported?.includes(service)) return 'BadServiceUnsupported';
  const direction = ua.BrowseDirection[request.nodesToBrowse?.[0]?.browseDirection];
  if ([true, direction].includes(quirks.busy?.[service] ?? false)) return 'BadServerTooBusy';
  if (operations > quirks.maxOperations) return 'BadTooManyOperations';
  if (service === 'CreateSubscription' && engine?.subscriptionCount >= quirks.maxSubscriptions) {
    return 'BadTooManySubscriptions';
  }
  if (service === 'Publish' && engine?.pendingPublishRequestCount >= quirks.maxPublishRequests) {
    return 'BadTooManyPublishRequests';
  }
  return undefined;
}

/** Changes a request before the server sees it. May give a function that changes the response. */
function bend(request, session, quirks) {
  const isHidden = ({ nodeId }) => quirks.hiddenNodes?.includes(nodeId.toString());
  if (request instanceof ua.CreateSessionRequest && quirks.sessionTimeoutMs) {
    request.requestedSessionTimeout = quirks.sessionTimeoutMs;
  }
  if (request instanceof ua.GetEndpointsRequest && quirks.clearPasswords) return askForClearPasswords;
  if (request instanceof ua.GetEndpointsRequest && quirks.hideSecurity) return hideSecurity;
  if (request instanceof ua.BrowseRequest) {
    request.requestedMaxReferencesPerNode = quirks.pageSize ?? request.requestedMaxReferencesPerNode;
    request.nodesToBrowse.filter(isHidden).forEach(misdirect);
    return (response) => limitContinuationPoints(response, session, quirks.maxContinuationPoints);
  }
  if (request instanceof ua.ReadRequest) {
    request.nodesToRead.filter(isHidden).forEach(misdirect);
    const isLacking = ({ attributeId }) => quirks.hiddenAttributes?.includes(ua.AttributeIds[attributeId]);
    const refuse = refuseEach(request.nodesToRead, (item) => isLacking(item) && 'BadAttributeIdInvalid');
    return (response) => [misreport(request, response, quirks), refuse(response)];
  }
  if (request instanceof ua.WriteRequest && quirks.writeStatus) {
    const { item = 'Good', service = 'Good' } = quirks.writeStatus;
    return (response) => {
      response.results.fill(ua.StatusCodes[item]);
      response.responseHeader.serviceResult = ua.StatusCodes[service];
    };
  }
  if (request instanceof ua.WriteRequest && quirks.refuseTimestamps) {
    const isBare = ({ value }) => !value.sourceTimestamp && !value.serverTimestamp && value.statusCode.value === 0;
    return refuseEach(request.nodesToWrite, (item) => !isBare(item) && 'BadWriteNotSupported');
  }
  if (request instanceof ua.CreateMonitoredItemsRequest) {
    let count = session?.getSubscription(request.subscriptionId)?.monitoredItemCount ?? 0;
    return refuseEach(request.itemsToCreate, ({ requestedParameters }) => {
      if (quirks.refuseFilters && requestedParameters.filter) return 'BadMonitoredItemFilterUnsupported';
      return ++count > quirks.maxItemsPerSubscription && 'BadTooManyMonitoredItems';
    });
  }
  return undefined;
}

function misreport({ nodesToRead }, { results }, { claimScalars, namespaceTable }) {
  results?.forEach((_, index) => {
    const { nodeId, attributeId } = nodesToRead[index];
    const answer = (value) => (results[index] = new ua.DataValue({ value }));
    if (claimScalars && attributeId === ua.AttributeIds.ValueRank) answer({ dataType: 'Int32', value: -1 });
    if (namespaceTable && nodeId.value === 2255) answer({ dataType: 'String', value: namespaceTable });
  });
}

function misdirect(item) {
  (item.itemToMonitor ?? item).nodeId = ua.coerceNodeId('ns=1;s=nowhere');
}

/** Keeps the server from doing the items for which `statusOf` gives a status, and answers them with it. */
function refuseEach(items, statusOf) {
  const statuses = items.map((item) => ua.StatusCodes[statusOf(item)]);
  items.filter((_, index) => statuses[index]).forEach(misdirect);
  return ({ results }) =>
    results?.forEach((result, index) => {
      if (statuses[index] && result instanceof ua.StatusCode) results[index] = statuses[index];
      else if (statuses[index]) result.statusCode = statuses[index];
    });
}

/** A new browse takes the points of earlier ones (Part 4, 7.9), and the nodes beyond the limit get none. */
function limitContinuationPoints({ results }, session, limit) {
  if (limit === undefined || !results) return;
  const paged = results.filter(({ continuationPoint }) => continuationPoint?.length > 0);
  const kept = paged.slice(0, limit).map(({ continuationPoint }) => continuationPoint.toString('ascii'));
  const points = session.continuationPointManager._map;
  for (const key of kept.length > 0 ? [...points.keys()] : []) if (!kept.includes(key)) points.delete(key);
  for (const result of paged.slice(limit)) {
    Object.assign(result, {
      statusCode: ua.StatusCodes.BadNoContinuationPoints,
      continuationPoint: null,
      references: [],
    });
  }
}

function askForClearPasswords({ endpoints }) {
  for (const policy of endpoints.flatMap(({ userIdentityTokens }) => userIdentityTokens)) {
    policy.securityPolicyUri = ua.SecurityPolicy.None;
  }
}

function hideSecurity(response) {
  response.endpoints = response.endpoints.filter(({ securityMode }) => securityMode === ua.MessageSecurityMode.None);
}

module.exports = { installQuirks };
