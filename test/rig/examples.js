const { waitFor } = require('./wait');

/** The nodes of an example such as `opcua/Monitor tags`, with a probe in place of each Debug node. */
function exampleFlow(name) {
  const nodes = structuredClone(require(`../../examples/${name}.json`));
  return nodes.map((node) => (node.type === 'debug' ? { ...node, type: 'probe' } : node));
}

/** Works a deployed example as its user does, by the labels of its Inject and Debug nodes. */
function operate(red, name) {
  const flow = exampleFlow(name);
  const idOf = (type, label) => flow.find((node) => node.type === type && node.name === label).id;
  const shown = (label) => red.messages(idOf('probe', label));

  async function click(button, label, isAwaited = () => true) {
    const { length } = shown(label);
    await red.inject(idOf('inject', button), {});
    return waitFor(label, () => shown(label).slice(length).find(isAwaited));
  }
  return { shown, click };
}

module.exports = { exampleFlow, operate };
