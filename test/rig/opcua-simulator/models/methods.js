const ua = require('node-opcua');

const { DataType, StatusCodes } = ua;
const LEFT_OUT = new ua.Variant({ dataType: 'Int16', value: -1 });

/** Methods of the object `Press`. They need the model `structures` before them. */
module.exports = (plant) => {
  const namespace = plant.namespace();
  const press = plant.object('Press');
  const typeId = (name) => DataType[name] ?? ua.DataTypeIds[name] ?? `ns=${namespace.index};s=${name}Type`;
  const declare = (args) =>
    Object.entries(args).map(([name, type]) => ({
      name,
      description: `The ${name}`,
      dataType: ua.coerceNodeId(typeId(type.replace('[]', ''))),
      valueRank: type.endsWith('[]') ? 1 : -1,
    }));
  /** Each call that reached a method, as `{name, args}`. */
  const calls = [];
  /** By method: the statuses of its next calls. */
  const scripts = new Map();
  const held = [];
  /** The methods in the order of their requests. The server may run calls that overlap in another. */
  const arrivals = [];
  const handle = plant.server.on_request;
  plant.server.on_request = (message, channel) => {
    for (const { methodId, inputArguments } of message.request.methodsToCall ?? []) {
      arrivals.push(methodId.value);
      // node-opcua knows no optional arguments.
      while (methodId.value === 'Press.Dose' && inputArguments.length < 3) inputArguments.push(LEFT_OUT);
    }
    return handle(message, channel);
  };

  function method(name, inputs, outputs, run) {
    const node = namespace.addMethod(press, {
      nodeId: `s=Press.${name}`,
      browseName: name,
      inputArguments: declare(inputs),
      outputArguments: declare(outputs),
    });
    node.bindMethod(async (args, _context, done) => {
      calls.push({ name, args: JSON.parse(JSON.stringify(args.map(({ value }) => value))) });
      const statusCode = StatusCodes[scripts.get(name)?.shift() ?? 'Good'];
      done(null, statusCode.isBad() ? { statusCode } : { statusCode, outputArguments: [], ...(await run(args)) });
    });
    return node;
  }
  const give = (...outputArguments) => ({ outputArguments });

  method('Start', { Speed: 'Float', Label: 'String' }, { Running: 'Boolean', Speed: 'Float' }, ([speed]) =>
    speed.value > 2
      ? {
          statusCode: StatusCodes.BadInvalidArgument,
          inputArgumentResults: [StatusCodes.BadOutOfRange, StatusCodes.Good],
        }
      : give({ dataType: 'Boolean', value: true }, speed),
  );
  method('Stop', {}, {}, () => give());
  method('Heat', { Target: 'Int16' }, { Target: 'Int16' }, (args) => give(...args));
  method('Load', { Machine: 'Machine', Counts: 'UInt64[]' }, { Machine: 'Machine', Counts: 'UInt64[]' }, (args) =>
    give(...args),
  );
  method('Any', { Value: 'BaseDataType' }, { Type: 'String' }, ([{ dataType }]) =>
    give({ dataType: 'String', value: DataType[dataType] }),
  );
  method('Wait', {}, {}, () => new Promise((resolve) => held.push(resolve)));
  const undescribed = method('Undescribed', { A: 'UInt16', B: 'String' }, { B: 'String' }, ([, b]) => give(b));
  const dose = method('Dose', { Litres: 'Int16', Rate: 'Int16', Pause: 'Int16' }, {}, () => give());
  for (const browseName of ['Litres', 'Rate', 'Pause']) {
    const referenceType = browseName === 'Litres' ? 'HasArgumentDescription' : 'HasOptionalInputArgumentDescription';
    dose.addReference({ referenceType, nodeId: namespace.addVariable({ browseName, dataType: 'Int16' }).nodeId });
  }
  let changing;

  return {
    /** Empties the list. */
    takeCalls: () => calls.splice(0),
    arrivals: () => arrivals,
    script: (name, ...statusCodes) => void scripts.set(name, statusCodes),
    /** Ends the calls of `Wait`, and gives their number. */
    release: () => held.splice(0).map((resolve) => resolve({})).length,
    waiting: () => held.length,
    /** Makes `Changing` anew with these inputs, as a download to a PLC does. */
    redefine(inputs) {
      if (changing) plant.addressSpace.deleteNode(changing);
      changing = method('Changing', inputs, {}, () => give());
    },
    /** For the quirk `hiddenNodes`. */
    undescribedNodes: () => undescribed.getProperties().map(({ nodeId }) => nodeId.toString()),
  };
};
