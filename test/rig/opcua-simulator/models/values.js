const ua = require('node-opcua');

const ODD_IDS = ['"DB 7"."Axis"[3]', 'Par(A=1;B=2)', '|var|PLC.App.x', 'Füllhöhe*>'];

/** `Scalar.<Type>`, `Array.<Type>` and `Matrix.<Type>` for each built-in type, and tags with odd ids and traits. */
module.exports = (plant) => {
  for (let id = ua.DataType.Boolean; id <= ua.DataType.LocalizedText; id++) {
    const type = ua.DataType[id];
    plant.variable(`Scalar.${type}`, type);
    plant.variable(`Array.${type}`, type, [], { valueRank: 1 });
    plant.variable(`Matrix.${type}`, type, undefined, { valueRank: 2, arrayDimensions: [0, 0] });
  }
  plant.variable('Scalar.Any', 'BaseDataType');
  plant.variable('Scalar.Number', 'Number');
  plant.variable('Scalar.Duration', 'Duration', 0);
  plant.variable('Scalar.Range', 'Range');
  plant.variable('Scalar.ReadOnly', 'Int16', 7, { writable: false });
  for (const id of ODD_IDS) plant.variable(id, 'Int32', 0, { parent: 'Odd' });

  const level = plant.variable('Tank.Level', 'Double', 0);
  const range = { dataType: 'ExtensionObject', value: new ua.Range({ low: 0, high: 200 }) };
  plant.namespace().addVariable({
    propertyOf: level,
    browseName: { name: 'EURange', namespaceIndex: 0 },
    dataType: 'Range',
    value: range,
  });
};
