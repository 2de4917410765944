require('../../../dist/lib/opcua/worker/skip-self-test');
const assert = require('node:assert/strict');
const fc = require('fast-check');
const ua = require('node-opcua');
const { bytesOf, variantToPlain } = require('../../../dist/lib/opcua/worker/codec/decode');
const { plainToVariant } = require('../../../dist/lib/opcua/worker/codec/encode');
const { floatToPlain } = require('../../../dist/lib/opcua/worker/codec/numbers');
const standard = require('../../../dist/lib/opcua/worker/codec/standard-types');

const SEEDED = { seed: 62541, numRuns: 100 };
const ANY_RANK = -2;
const typeNamed = standard.standardTypeByName;

function structure(name, fields, isUnion = false) {
  return { kind: 'structure', name, encodingId: ua.coerceNodeId(`ns=2;s=${name}`), isUnion, fields };
}

/** Through the bytes of the wire and through JSON, as a value travels between a PLC and NATS. */
function roundTrip(plain, type, structures = [type]) {
  const known = {
    byEncoding: (id) => structures.find((each) => each.name === id.value) ?? standard.standardStructureByEncoding(id),
    byName: (name) => structures.find((each) => each.name === name) ?? typeNamed(name),
    doubt() {},
  };
  const variant = plainToVariant(plain, type, ANY_RANK, { known, namespaces: () => undefined });
  // node-opcua copies a Variant that it is given in a request's options.
  const copy = new ua.CallMethodRequest({ inputArguments: [variant] }).inputArguments[0];
  const bytes = bytesOf((stream) => variant.encode(stream));
  assert.deepEqual(
    bytesOf((stream) => copy.encode(stream)),
    bytes,
  );
  return JSON.parse(JSON.stringify(variantToPlain(ua.decodeVariant(new ua.BinaryStream(bytes)), known)));
}

const integer = (min, max) => fc.integer({ min, max });
const text = fc.string({ unit: 'binary' });
const withoutNegativeZero = (number) => number + 0;
const base64 = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('base64'));
const guid = fc.uuid().map((id) => id.toUpperCase());
const identifier = fc.oneof(
  fc.nat(0xffffffff).map((number) => `i=${number}`),
  text.map((name) => `s=${name}`),
  guid.map((id) => `g=${id}`),
  base64.map((bytes) => `b=${bytes}`),
);
const joined = (...parts) => fc.tuple(...parts).map((each) => each.join(''));
const date = fc.date({ min: new Date('1601-01-02Z'), max: new Date('9999-12-30Z'), noInvalidDate: true });
const VALUES = {
  Boolean: fc.boolean(),
  SByte: integer(-128, 127),
  Byte: integer(0, 255),
  Int16: integer(-32768, 32767),
  UInt16: integer(0, 65535),
  Int32: integer(-(2 ** 31), 2 ** 31 - 1),
  UInt32: integer(0, 2 ** 32 - 1),
  Int64: fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }).map(String),
  UInt64: fc.bigInt({ min: 0n, max: 2n ** 64n - 1n }).map(String),
  Float: fc.float().map(withoutNegativeZero).map(floatToPlain),
  Double: fc.double().map((number) => (Number.isFinite(number) ? withoutNegativeZero(number) : String(number))),
  String: fc.option(text),
  XmlElement: text,
  DateTime: fc.option(
    fc
      .tuple(date, fc.constantFrom('', '0001', '9999'))
      .map(([at, ticks]) => at.toISOString().replace('Z', `${ticks}Z`)),
  ),
  Guid: guid,
  ByteString: fc.option(base64),
  NodeId: joined(fc.constantFrom('', 'ns=1;', 'ns=65535;'), identifier),
  ExpandedNodeId: joined(fc.constantFrom('', 'svr=3;'), fc.constantFrom('', 'ns=2;', 'nsu=urn:a%3Bb;'), identifier),
  StatusCode: fc.constantFrom('Good', 'BadNodeIdUnknown', 'UncertainSubNormal', '0x00000480', '0x808C0100'),
  QualifiedName: fc.oneof(joined(fc.constant('2:'), text), joined(fc.constant('Name'), text), fc.constant('0:1:a')),
  LocalizedText: fc.option(fc.string({ unit: 'binary', minLength: 1 })),
};

const matrixOf = (cell) =>
  fc.tuple(integer(1, 3), integer(1, 3)).chain(([rows, columns]) => {
    const sized = (of, length) => fc.array(of, { minLength: length, maxLength: length });
    return fc.oneof(sized(sized(cell, columns), rows), sized(sized(sized(cell, 2), columns), rows));
  });

describe('the value codec', () => {
  for (const [name, value] of Object.entries(VALUES)) {
    it(`gives back each ${name}: alone, in an array, in a matrix and in a structure`, () => {
      const type = typeNamed(name);
      const fields = [
        { name: 'One', type, valueRank: -1 },
        { name: 'Many', type, valueRank: 1 },
        { name: 'Maybe', type, valueRank: -1, selector: 0 },
        { name: 'Grid', type, valueRank: 2 },
      ];
      const holder = structure('Holder', fields);
      const holds = (one, many, matrix, isPresent) => {
        for (const plain of [one, many, matrix]) assert.deepEqual(roundTrip(plain, type), plain);
        const Grid = many.map((cell) => [cell, one]);
        const object = { _typeName: 'Holder', One: one, Many: many, ...(isPresent && { Maybe: one }), Grid };
        assert.deepEqual(roundTrip(object, holder), object);
      };
      fc.assert(fc.property(value, fc.array(value), matrixOf(value), fc.boolean(), holds), SEEDED);
    });
  }

  it('gives back unions, structures that hold themselves, and structures that name their own type', () => {
    const fields = [{ name: 'Number', type: typeNamed('Int64'), valueRank: -1, selector: 1 }];
    const tree = structure('Tree', fields, true);
    fields.push(
      { name: 'Children', type: tree, valueRank: 1, selector: 2 },
      { name: 'Other', type: typeNamed('Structure'), valueRank: -1, selector: 3 },
      { name: '__proto__', type: typeNamed('BaseDataType'), valueRank: -1, selector: 4 },
    );
    const other = fc.oneof(
      integer(0, 99).map((High) => ({ _typeName: 'Range', Low: -0.5, High })),
      base64.map((_bytes) => ({ _typeId: 'ns=2;i=99', _bytes })),
    );
    const { node } = fc.letrec((tie) => ({
      node: fc
        .oneof(
          { maxDepth: 3 },
          fc.constant({}),
          VALUES.Int64.map((Number) => ({ Number })),
          other.map((Other) => ({ Other })),
          fc.oneof(text, fc.boolean(), VALUES.Int32).map((any) => ({ ['__proto__']: any })),
          fc.array(tie('node'), { maxLength: 3 }).map((Children) => ({ Children })),
        )
        .map((choice) => ({ _typeName: 'Tree', ...choice })),
    }));
    fc.assert(
      fc.property(node, (plain) => assert.deepEqual(roundTrip(plain, tree), plain)),
      SEEDED,
    );
  });

  it('gives a Float as the shortest decimal that is the same float32', () => {
    assert.deepEqual(
      [0.1, 1e-45, 3.4028235e38, 16777216, 1 / 3].map(Math.fround).map(floatToPlain),
      [0.1, 1e-45, 3.4028235e38, 16777216, 0.33333334],
    );
    const isShortest = (float) => {
      const plain = floatToPlain(float);
      const digits = plain.toExponential().replace(/e.*|\D/g, '').length;
      return Math.fround(plain) === float && (digits === 1 || Math.fround(float.toPrecision(digits - 1)) !== float);
    };
    fc.assert(fc.property(fc.float({ noNaN: true, noDefaultInfinity: true }), isShortest), {
      ...SEEDED,
      numRuns: 5000,
    });
  });

  it('converts what fits exactly', () => {
    const cases = [
      ['Int16', '5', 5],
      ['Int64', -5, '-5'],
      ['Boolean', 'false', false],
      ['Boolean', 1, true],
      ['String', 12, '12'],
      ['ByteString', Buffer.from('hi'), 'aGk='],
      ['DateTime', 0, '1970-01-01T00:00:00.000Z'],
      ['DateTime', new Date(5), '1970-01-01T00:00:00.005Z'],
      ['DateTime', '2026-03-01T09:00:00+01:00', '2026-03-01T08:00:00.000Z'],
      ['ServerState', 'shutdown', 4],
      ['Range', { low: 1, high: '2' }, { _typeName: 'Range', Low: 1, High: 2 }],
    ];
    for (const [type, given, read] of cases) assert.deepEqual(roundTrip(given, typeNamed(type)), read);
  });

  it('refuses what does not fit', () => {
    const cases = {
      Int16: [40000, 1.5, 'abc', '', ' ', true, null, undefined, NaN, {}, '0x10'],
      UInt64: [-1, 2 ** 53, '18446744073709551616', '1.0e3'],
      Float: [1e39, '1,5', '1e999'],
      Boolean: [2, 'maybe', null],
      String: [{}, '\ud800', Buffer.from('a')],
      DateTime: ['2026-03-01T08:00:00', '2026-02-30T08:00:00Z', 'yesterday', new Date(NaN), -1e15],
      ByteString: ['not base64!', 5],
      StatusCode: ['toString', 'Fine'],
      NodeId: ['/Oven', 'nsu=urn:none;i=1'],
      ServerState: ['Sleeping'],
      Double: [[[1, 2], [3]], [1, [2]], Array(2)],
      Range: [{ Low: 1 }, { Low: 1, High: 2, Wide: 3 }, 5],
    };
    for (const [type, values] of Object.entries(cases)) {
      for (const value of values) {
        const isMisfit = (error) => /^Bad(TypeMismatch|OutOfRange)$/.test(error.statusCode);
        assert.throws(() => roundTrip(value, typeNamed(type)), isMisfit, `${type} took ${JSON.stringify(value)}`);
      }
    }
  });

  it('keeps as bytes a structure that does not fit its definition', () => {
    const pair = structure('Pair', [{ name: 'A', type: typeNamed('Int16'), valueRank: -1 }]);
    for (const _bytes of ['AQ==', 'AQIDBA==']) {
      assert.deepEqual(roundTrip({ _typeId: 'ns=2;s=Pair', _bytes }, pair), { _typeId: 'ns=2;s=Pair', _bytes });
    }
  });
});
