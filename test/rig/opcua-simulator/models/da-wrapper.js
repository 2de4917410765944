const ua = require('node-opcua');

const URI = 'urn:plantbus:da-wrapper';
const ITEMS = [
  ...Array.from({ length: 10 }, (_, index) => `Line1.Press.Sensor${index}`),
  'Line1.Oven.Temperature',
  'Line2.Press.Sensor0',
  'S7:[Line 3]DB1,REAL4;x',
];

/**
 * A DA server as a wrapper shows it (Part 8, A.3): branches are folders, items are variables, and their DA properties are
 * properties. It is there twice. Under `ByIdentifier` a NodeId is `0:` and the item id; under `ByPath` it is a number,
 * counted in the other direction with `reversed`.
 */
module.exports = (plant, { reversed = false } = {}) => {
  const namespace = plant.namespace(URI);
  const nodeIdOf = (value) =>
    new ua.NodeId(typeof value === 'string' ? ua.NodeIdType.STRING : ua.NodeIdType.NUMERIC, value, namespace.index);
  const variables = new Map();
  let lastNumber = 100_000;

  function branch(parent, browseName) {
    return parent.getFolderElementByName(browseName) ?? namespace.addFolder(parent, { browseName });
  }

  function addItem(itemId) {
    const both = ['ByIdentifier', 'ByPath'].map((root) => {
      const names = [root, ...itemId.split('.')];
      const idOf = (text) => nodeIdOf(root === 'ByPath' ? ++lastNumber : `0:${text}`);
      const browseName = names.pop();
      const organizedBy = names.reduce(branch, plant.object(''));
      const variable = namespace.addVariable({
        ...{ nodeId: idOf(itemId), browseName, organizedBy, dataType: 'Double' },
        ...{ typeDefinition: 'AnalogItemType', minimumSamplingInterval: 0 },
      });
      const range = { dataType: 'ExtensionObject', value: new ua.Range({ low: 0, high: 200 }) };
      const browseRange = { name: 'EURange', namespaceIndex: 0 };
      namespace.addVariable({
        nodeId: idOf(`${itemId}.EURange`),
        browseName: browseRange,
        propertyOf: variable,
        dataType: 'Range',
        value: range,
      });
      return variable;
    });
    variables.set(itemId, both);
    setItems([{ itemId, value: ITEMS.indexOf(itemId) }]);
  }

  /** `limit` is the two limit bits of a DA quality. */
  function setItems(changes) {
    for (const { itemId, value, statusCode = 'Good', limit = 0, timestamp = Date.now() } of changes) {
      const code = ua.StatusCodes[statusCode];
      const status = limit ? ua.getStatusCodeFromCode((code.value | 0x400 | (limit << 8)) >>> 0) : code;
      for (const variable of variables.get(itemId)) {
        variable.setValueFromSource({ dataType: 'Double', value }, status, new Date(timestamp));
      }
    }
  }

  (reversed ? ITEMS.toReversed() : ITEMS).forEach(addItem);
  return { addItem, setItems, resetItems: () => setItems(ITEMS.map((itemId, value) => ({ itemId, value }))) };
};
