const assert = require('node:assert/strict');
const fc = require('fast-check');
const iconv = require('iconv-lite');
const { parse } = require('csv-parse/sync');
const { MAX_TAG_LIST_BYTES, readTagList } = require('../../../dist/lib/opcua/tag-list/read');
const { writeTagList } = require('../../../dist/lib/opcua/tag-list/write');

const read = (file) => readTagList(Buffer.from(file));
const lines = (...rows) => rows.join('\r\n');

const TAGS = [
  { nodeId: 'ns=2;s=Füllhöhe', name: 'Tank – €', samplingIntervalMs: 1000, deadbandType: 'absolute', deadband: 0.5 },
  { nodeId: 'ns=3;s="DB 7"."Axis"[3]', name: 'Axis, left' },
  { nodeId: 'ns=2;s=Par(A=1;B=2)', deadbandType: 'percent', deadband: 1.125 },
];
const CLEAN = lines(
  'nodeId,name,samplingIntervalMs,deadbandType,deadband',
  'ns=2;s=Füllhöhe,Tank – €,1000,absolute,0.5',
  'ns=3;s="DB 7"."Axis"[3],"Axis, left",,,',
  'ns=2;s=Par(A=1;B=2),,,percent,1.125',
);
const GERMAN = lines(
  'Tag list, line 1;;;;',
  ';;;;',
  'NODE ID;Name;Sampling interval (ms);Deadband type;Deadband',
  '"ns=2;s=Füllhöhe";Tank – €;1.000;Absolute;0,5',
  ';;;;',
  '"ns=3;s=""DB 7"".""Axis""[3]";Axis, left;;;',
  '"ns=2;s=Par(A=1;B=2)";;;PERCENT;1,125',
  '',
);
const TABS = lines(
  'comment\tdeadband\tdeadband_type\tname\taddress\tsampling',
  'x\t0,5\tabsolute\tTank – €\tns=2;s=Füllhöhe\t1 s',
  '\t\t\tAxis, left\tns=3;s="DB 7"."Axis"[3]',
  '\t1,125\tpercent\t\t ns=2;s=Par(A=1;B=2) \t',
);

describe('reading a tag list', () => {
  const files = {
    'a clean file': CLEAN,
    'a byte order mark': `\uFEFF${CLEAN}`,
    'old Mac line ends': CLEAN.replaceAll('\r\n', '\r'),
    "Excel's sep= line": `sep=,\r\n${CLEAN}`,
    'semicolons, a title, empty rows and decimal commas': GERMAN,
    'Windows-1252': iconv.encode(GERMAN, 'windows-1252'),
    'tabs and other columns, in UTF-16': iconv.encode(TABS, 'utf-16le', { addBOM: true }),
    'UTF-16 with no mark': iconv.encode(TABS, 'utf-16le'),
    'big-endian UTF-16': iconv.encode(GERMAN, 'utf-16be', { addBOM: true }),
  };
  for (const [form, file] of Object.entries(files)) {
    it(`gives the same tags for ${form}`, () => assert.deepEqual(read(file), { items: TAGS, problems: [] }));
  }

  it('mends an address that was typed without quotes among semicolons', () => {
    assert.deepEqual(read(lines('nodeId;name', 'ns=2;s=A;Oven', 'svr=0;nsu=urn:x;i=7;Fan', 'i=2258;Clock')).items, [
      { nodeId: 'ns=2;s=A', name: 'Oven' },
      { nodeId: 'svr=0;nsu=urn:x;i=7', name: 'Fan' },
      { nodeId: 'i=2258', name: 'Clock' },
    ]);
  });

  it('takes each line of a bare list whole, quoted or not, with or without a heading', () => {
    const list = ['ns=2;s=DB1,REAL0', '', '"ns=2;s=B;C";;', '/2:Oven/2:Temp', 'ns=3;s="DB"."X"'];
    const items = ['ns=2;s=DB1,REAL0', 'ns=2;s=B;C', '/2:Oven/2:Temp', 'ns=3;s="DB"."X"'].map((nodeId) => ({ nodeId }));
    for (const top of ['', 'Tags of line 1', 'NodeId']) {
      assert.deepEqual(read(lines(top, ...list)), { items, problems: [] });
    }
  });

  const badRows = {
    'an address that is none': ['ns=x;s=B;Fan;;', /ns=x/],
    'no address': [';Fan;;', /no nodeId/],
    'a word for a number': ['i=2;Fan;;lots', /deadband "lots" is not a number/],
    'a number that reads two ways': ['i=2;Fan;;1.250', /"1.250" could be thousands or a decimal/],
    'a fraction of a queue': ['i=2;Fan;1,5;', /queueSize "1,5" is not a whole number/],
    'a queue that no request can hold': ['i=2;Fan;4294967296;', /queueSize "4294967296" is not a whole number from/],
    'too many cells': ['i=2;Fan;1;2;3', /more cells than there are headings/],
  };
  for (const [fault, [row, message]] of Object.entries(badRows)) {
    it(`reports ${fault} with its line, and keeps the other rows`, () => {
      const { items, problems } = read(
        lines('Title', 'nodeId;name;queueSize;deadband', 'i=1;"two\nlines"', row, 'i=3'),
      );
      assert.deepEqual(items, [{ nodeId: 'i=1', name: 'two\nlines' }, { nodeId: 'i=3' }]);
      assert.equal(problems.length, 1);
      assert.equal(problems[0].line, 5);
      assert.match(problems[0].message, message);
    });
  }

  const badFiles = {
    'an empty file': ['', 1, /No tags/],
    'a workbook': ['PK\x03\x04rest', 1, /workbook/],
    'a heading used twice': [lines('', 'nodeId,name,Name', 'i=1,a,b'), 2, /Two columns/],
    'an open quote': [lines('nodeId,name', 'i=1,"Fan', 'i=2,Pump'), 2, /not closed/],
    'an open quote that a later row closes': [lines('nodeId,name', 'i=1,"Fan', 'ns=2;i=2,Pump"'), 2, /not closed/],
    'columns without headings': ['ns=2;s=A\tFan', 1, /needs a heading row/],
    'a mistyped first address': ['ns=2,s=A', 1, /ns=2,s=A/],
    'mixed encodings': [Buffer.concat([Buffer.from('s=ä\ns='), Buffer.from([0xe4, 0x20])]), 2, /not valid UTF-8/],
    'a file over the limit': [Buffer.alloc(MAX_TAG_LIST_BYTES + 1), 1, /larger than 64 MiB/],
  };
  for (const [fault, [file, line, message]] of Object.entries(badFiles)) {
    it(`refuses ${fault} with the line and the cause`, () => {
      const { items, problems } = read(file);
      assert.deepEqual(items, []);
      assert.equal(problems[0].line, line);
      assert.match(problems[0].message, message);
    });
  }
});

describe('exporting a tag list', () => {
  const awkward = fc
    .string({ unit: fc.constantFrom(...'=+-@\'",;\t\n aä€1.'), minLength: 1 })
    .filter((text) => text === text.trim());
  const amount = fc.oneof(
    fc.integer({ min: 0, max: 99_999 }).map((thousandths) => thousandths / 1000),
    fc.double({ min: 0, max: 1e9, noNaN: true }),
  );
  const tag = fc.record(
    {
      nodeId: awkward.map((identifier) => `ns=2;s=${identifier}`),
      name: awkward,
      samplingIntervalMs: amount,
      queueSize: fc.integer({ min: 1, max: 100_000 }),
      deadbandType: fc.constantFrom('none', 'absolute', 'percent'),
      deadband: amount,
    },
    { requiredKeys: ['nodeId'], noNullPrototype: true },
  );

  it('starts no cell with a formula, and imports as the same list', () => {
    const property = fc.property(fc.array(tag, { minLength: 1 }), (items) => {
      const csv = writeTagList(items);
      for (const cell of parse(csv, { bom: true }).flat()) assert.doesNotMatch(cell, /^[=+\-@\t\r]/);
      assert.deepEqual(read(csv), { items, problems: [] });
    });
    fc.assert(property, { seed: 4840, numRuns: 300 });
  });
});
