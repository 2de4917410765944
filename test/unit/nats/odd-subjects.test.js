const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Parser } = require('nats/lib/nats-base-client/parser');
const { tolerateOddSubjects } = require('../../../dist/lib/nats/link/odd-subjects');

function parseInChunks(subjects, chunkSize) {
  const text = (bytes) => Buffer.from(bytes).toString();
  const received = [];
  const parser = new Parser({
    push: ({ msg, data }) => received.push([text(msg.subject), text(msg.reply), text(data)]),
  });
  tolerateOddSubjects(parser);
  const wire = Buffer.from(subjects.map((subject) => `HMSG ${subject} 7 reply 2 5\r\nh\na b\r\n`).join(''));
  for (let at = 0; at < wire.length; at += chunkSize) parser.parse(Uint8Array.from(wire.subarray(at, at + chunkSize)));
  assert.deepEqual(
    received,
    subjects.map((subject) => [subject, 'reply', 'h\na b']),
  );
}

describe('the parser of a link', () => {
  it('reads subjects with tabs and line feeds, and the messages after them, wherever the chunks are cut', () => {
    const subject = fc.string({ unit: fc.constantFrom('a', 'ü', '.', '\t', '\n') }).map((rest) => `n.${rest}`);
    fc.assert(fc.property(fc.array(subject), fc.integer({ min: 1, max: 200 }), parseInChunks), {
      seed: 6,
      numRuns: 500,
    });
  });

  it('reads subjects with carriage returns', () => {
    parseInChunks(['n.a\r', 'n.a\r\nb', 'n.plain'], 1000);
  });
});
