const ua = require('node-opcua');

/** Builds nodes whose string id is their dotted path under Objects, and finds them again by it. */
class Plant {
  #nodes = new Map();

  constructor(server, folder) {
    this.folder = folder;
    this.server = server;
    this.addressSpace = server.engine.addressSpace;
  }

  namespace(uri = 'urn:plantbus:test') {
    return this.addressSpace.registerNamespace(uri);
  }

  node(id) {
    if (!this.#nodes.has(id)) throw new Error(`The simulator has no ${id}`);
    return this.#nodes.get(id);
  }

  /** The object with this path, made with its parents if it is not there yet. */
  object(id, uri) {
    if (id === '') return this.addressSpace.rootFolder.objects;
    if (!this.#nodes.has(id)) this.#nodes.set(id, this.namespace(uri).addObject(this.#placement(id, { uri })));
    return this.#nodes.get(id);
  }

  /** Further options are those of node-opcua's `addVariable`. `parent` and `browseName` come from the id by default. */
  variable(id, dataType, value, { uri, parent, writable = true, ...options } = {}) {
    const access = writable ? 'CurrentRead | CurrentWrite' : 'CurrentRead';
    const variable = this.namespace(uri).addVariable({
      ...this.#placement(id, { uri, parent }),
      dataType,
      accessLevel: access,
      userAccessLevel: access,
      minimumSamplingInterval: 0,
      ...options,
    });
    this.#nodes.set(id, variable);
    if (value !== undefined) this.set(id, value);
    return variable;
  }

  /** Takes a bare value, or the options of a Variant. */
  set(id, value, statusCode = 'Good') {
    const variable = this.node(id);
    const arrayType = variable.valueRank === 1 ? ua.VariantArrayType.Array : ua.VariantArrayType.Scalar;
    const typed = () => (value?.dataType ? value : { dataType: variable.getBasicDataType(), arrayType, value });
    variable.setValueFromSource(value === null ? { dataType: 'Null' } : typed(), ua.StatusCodes[statusCode]);
  }

  remove(id) {
    this.addressSpace.deleteNode(this.node(id));
    this.#nodes.delete(id);
  }

  #placement(id, { uri, parent = id.slice(0, Math.max(id.lastIndexOf('.'), 0)) }) {
    const browseName = id.startsWith(`${parent}.`) ? id.slice(parent.length + 1) : id;
    const nodeId = new ua.NodeId(ua.NodeIdType.STRING, id, this.namespace(uri).index);
    const owner = this.object(parent, uri);
    const name = { name: browseName, namespaceIndex: nodeId.namespace };
    return { nodeId, browseName: name, [parent === '' ? 'organizedBy' : 'componentOf']: owner };
  }
}

module.exports = { Plant };
