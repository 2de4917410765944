const { createHash } = require('node:crypto');
const { SimulatedFile } = require('../file-type');

/** The FileType objects `File`, and `SmallFile`, which states a limit of its own. */
module.exports = (plant) => {
  const namespace = plant.namespace();
  const create = (name, optionals) =>
    plant.addressSpace
      .findObjectType('FileType')
      .instantiate({ namespace, nodeId: `s=${name}`, browseName: name, organizedBy: plant.object(''), optionals });
  const small = create('SmallFile', ['MaxByteStringLength']);
  small.maxByteStringLength.setValueFromSource({ dataType: 'UInt32', value: 1000 });
  const files = { File: new SimulatedFile(create('File')), SmallFile: new SimulatedFile(small) };
  plant.variable('NoFile', 'Int32', 0);

  return {
    resetFile: (content, quirks, name = 'File') => files[name].reset(content, quirks),
    fileContent: () => files.File.content,
    fileHash: () => createHash('sha256').update(files.File.content).digest('hex'),
    fileState(name = 'File') {
      const { openCount, calls, isHolding, longestPiece } = files[name];
      return { openCount, calls, isHolding, longestPiece };
    },
    /** For the channels that are opened from now on. */
    limitTransport(limits) {
      const adjustTransportLimits = () => ({
        protocolVersion: 0,
        receiveBufferSize: 8192,
        sendBufferSize: 8192,
        ...limits,
      });
      for (const endpoint of plant.server.endpoints) endpoint.transportSettings = limits && { adjustTransportLimits };
    },
    proceed: () => files.File.proceed(),
    /** As another client that has the file open for writing. */
    lockFile: () => void files.File.handles.set(0, { session: { status: 'active' }, mode: 2 }),
    unlockFile: () => void files.File.handles.delete(0),
  };
};
