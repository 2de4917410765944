const { connectionNode, natsNode, range } = require('../../test/rig/nats-flows');
const { testTag } = require('../../test/rig/opcua-server');

const STREAM = { name: 'PLANT', subjects: ['plant.>'] };
const PUBLISHING_INTERVAL_MS = 100;

const subjectPerTag = { subject: 'plant.((name))', parameters: [{ name: 'name', type: 'subject' }] };
const SHAPES = {
  split: { output: 'batch', publish: { ...subjectPerTag, split: true } },
  each: { output: 'each', publish: subjectPerTag },
  batch: { output: 'batch', publish: { subject: 'plant.batch' } },
};

/** opcua-monitor into nats-publish. All that is not named here has its default, the outbox included. */
function plantFlow({ opcua, nats, tags, shape, queueSize, connection = {} }) {
  const { output, publish } = SHAPES[shape];
  return [
    connectionNode(nats, { streams: [STREAM], ...connection }),
    { id: 'plc', type: 'opcua-connection', endpoint: opcua.url, securityMode: 'None' },
    {
      id: 'monitor',
      type: 'opcua-monitor',
      connection: 'plc',
      items: range(tags).map((n) => ({ nodeId: testTag(`Fast.Tag${n}`), name: `Tag${n}` })),
      publishingIntervalMs: PUBLISHING_INTERVAL_MS,
      queueSize,
      output,
      wires: [['publish']],
    },
    natsNode('nats-publish', 'publish', { jetstream: true, ...publish }),
  ];
}

module.exports = { PUBLISHING_INTERVAL_MS, STREAM, plantFlow };
