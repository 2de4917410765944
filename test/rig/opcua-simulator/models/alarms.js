const ua = require('node-opcua');

/** The areas `Hall` and `Yard`, with events of the type `BatchEventType` and the alarms `Hall.Fire` and `Hall.Leak`. */
module.exports = (plant) => {
  const { addressSpace } = plant;
  const namespace = plant.namespace();
  const { server } = addressSpace.rootFolder.objects;
  addressSpace.installAlarmsAndConditionsService();
  for (const area of ['Hall', 'Yard']) {
    plant.object(area).setEventNotifier(1);
    server.addReference({ referenceType: 'HasNotifier', nodeId: plant.object(area).nodeId });
  }
  const sensor = plant.object('Hall.Sensor');
  plant.object('Hall').addReference({ referenceType: 'HasEventSource', nodeId: sensor.nodeId });
  const batchType = namespace.addEventType({ browseName: 'BatchEventType', nodeId: 's=BatchEventType' });
  namespace.addVariable({ propertyOf: batchType, browseName: 'Weight', dataType: 'Float', modellingRule: 'Mandatory' });
  const alarms = Object.fromEntries(
    ['Fire', 'Leak'].map((name) => [
      name,
      namespace.instantiateAlarmCondition('AlarmConditionType', {
        nodeId: `s=Hall.${name}`,
        browseName: name,
        componentOf: plant.object('Hall'),
        conditionSource: sensor,
        inputNode: ua.NodeId.nullNodeId,
        optionals: ['ConfirmedState', 'Confirm'],
      }),
    ]),
  );

  let quirks = {};
  const handle = plant.server.on_request;
  plant.server.on_request = (message, channel) => {
    const { request } = message;
    const refuse = (Response, statusCode) =>
      channel.send_response('MSG', new Response({ results: [{ statusCode: ua.StatusCodes[statusCode] }] }), message);
    const filter = request.itemsToCreate?.[0].requestedParameters.filter;
    const methodId = request.methodsToCall?.[0].methodId;
    if (filter instanceof ua.EventFilter) {
      const isRefused =
        (quirks.refuseWhere && filter.whereClause.elements.length > 0) ||
        filter.selectClauses.length > quirks.maxFields;
      if (isRefused) return refuse(ua.CreateMonitoredItemsResponse, 'BadEventFilterInvalid');
    }
    if (methodId?.value === ua.MethodIds.ConditionType_ConditionRefresh) {
      if (quirks.refreshStatuses?.length > 0) return refuse(ua.CallResponse, quirks.refreshStatuses.shift());
    } else if (methodId?.namespace === 0 && quirks.ownMethodsOnly) {
      return refuse(ua.CallResponse, 'BadMethodInvalid');
    }
    return handle(message, channel);
  };

  function setAlarm(name, { active = true, severity = 800, retain = true } = {}) {
    const branch = alarms[name].currentBranch();
    branch.setActiveState(active);
    if (active) branch.setAckedState(false);
    alarms[name].raiseNewCondition({
      message: `${name} ${active ? 'on' : 'off'}`,
      severity,
      retain,
      quality: ua.StatusCodes.Good,
    });
  }

  return {
    setAlarm,
    /** Ends an alarm without an event, as if that had been lost. */
    dropAlarm: (name) => alarms[name].currentBranch().setRetain(false),
    alarmState(name) {
      const branch = alarms[name].currentBranch();
      return {
        acked: branch.getAckedState(),
        confirmed: branch.getConfirmedState(),
        comment: branch.getComment().text,
      };
    },
    raise(text, { severity = 100, area = 'Hall', weight } = {}) {
      const data = {
        message: { dataType: 'LocalizedText', value: { text } },
        severity: { dataType: 'UInt16', value: severity },
        ...(weight !== undefined && { weight: { dataType: 'Float', value: weight } }),
      };
      plant.object(area).raiseEvent(weight === undefined ? 'SystemEventType' : batchType, data);
    },
    /** Starts an alarm whose event is lost in an overflow. node-opcua does not report one by itself. */
    overflowWith(name) {
      alarms[name].currentBranch().setRetain(true);
      alarms[name].currentBranch().setMessage(`${name} unseen`);
      server.raiseEvent('EventQueueOverflowEventType', {});
    },
    /** Raises one of the standard events, such as `RefreshRequiredEventType`. */
    signal: (type) => server.raiseEvent(type, {}),
    /**
     * - `refuseWhere`, `maxFields`: for event filters. `refreshStatuses`: the answers to the next ConditionRefresh calls.
     * - `ownMethodsOnly`: a condition's methods cannot be called by their standard ids.
     */
    eventQuirks: (chosen) => void (quirks = chosen),
  };
};
