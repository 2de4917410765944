const assert = require('node:assert/strict');
const fc = require('fast-check');
const { canonicalAddress, formatAddress, isAddress, parseAddress } = require('../../../dist/lib/opcua/address');
const { compilePatterns } = require('../../../dist/lib/opcua/patterns');

const SEEDED = { seed: 4840, numRuns: 1000 };
const awkward = fc.oneof(fc.string({ unit: 'grapheme', minLength: 1 }), textOf('ab;=s%3B25/.:&|" \n2'));

function textOf(characters, minLength = 1) {
  return fc.string({ unit: fc.constantFrom(...characters), minLength });
}

describe('an OPC UA address', () => {
  const forms = {
    'ns=2;s=Oven.Temp': 'ns=2;s=Oven.Temp',
    ' ns=0;i=085 ': 'i=85',
    's=Name': 's=Name',
    'ns=3;s="DB 7"."Axis"[3]': 'ns=3;s="DB 7"."Axis"[3]',
    'ns=2;s=Par(A=1;B=2);i=4 ': 'ns=2;s=Par(A=1;B=2);i=4 ',
    'ns=2;g={09087e75-8e5e-499b-954f-f2a9603db28a}': 'ns=2;g=09087E75-8E5E-499B-954F-F2A9603DB28A',
    'ns=2;b=AQI': 'ns=2;b=AQI=',
    'svr=0;nsu=urn:acme:line;s=a;s=b': 'nsu=urn:acme:line;s=a;s=b',
    'nsu=urn:a;b;i=1': 'nsu=urn:a%3Bb;i=1',
    ObjectsFolder: 'i=85',
    Server: 'i=2253',
    'NS2|String||var|PLC.x': 'ns=2;s=|var|PLC.x',
    'NS2|Numeric|7': 'ns=2;i=7',
    '/di:DeviceSet/own:Oven/ns2:Temp/': '/di:DeviceSet/own:Oven/ns2:Temp',
    '/Server.ServerStatus': '/Server.ServerStatus',
    '/R&D/a&/b': '/R&&D/a&/b',
  };
  for (const [text, canonical] of Object.entries(forms)) {
    it(`reads ${JSON.stringify(text)}`, () => assert.equal(canonicalAddress(text), canonical));
  }

  it('says what is wrong with one that it refuses', () => {
    const refusals = {
      '': /is empty/,
      'Oven.Temp': /is no NodeId or browse path/,
      'ns=2;i=-1': /whole number/,
      'ns=2;i=4294967296': /whole number/,
      'ns=65536;i=1': /above 65535/,
      'ns=2;s=': /nothing after s=/,
      'ns=2;g=123': /GUID/,
      'ns=2;b=A': /base64/,
      'svr=1;ns=2;i=1': /another server/,
      '/a//b': /step without a name/,
      [`s=${'x'.repeat(9000)}`]: /longer than/,
    };
    for (const [text, message] of Object.entries(refusals)) {
      assert.throws(() => parseAddress(text), { code: 'OPCUA_ADDRESS_INVALID', message });
      assert.equal(isAddress(text), false);
    }
  });

  it('comes back from its text as the same NodeId', () => {
    const identifier = fc.oneof(
      fc.nat(0xffffffff).map((number) => `i=${number}`),
      awkward.map((text) => `s=${text}`),
      fc.uuid().map((guid) => `g=${guid.toUpperCase()}`),
      fc.uint8Array({ minLength: 1 }).map((bytes) => `b=${Buffer.from(bytes).toString('base64')}`),
    );
    const roundTrips = (namespace, id) => {
      const address = { kind: 'node', namespace, identifier: id };
      assert.deepEqual(parseAddress(formatAddress(address)), address);
    };
    fc.assert(fc.property(fc.oneof(fc.nat(0xffff), awkward), identifier, roundTrips), SEEDED);
  });

  it('comes back from its text as the same path', () => {
    const step = fc.tuple(fc.constantFrom(undefined, '0', '12', 'di', 'ns2'), awkward, fc.boolean());
    const roundTrips = (parts) => {
      const steps = parts.map(([qualifier, name, afterDot], index) => ({
        ...(qualifier && { qualifier }),
        name,
        afterDot: afterDot && index > 0,
      }));
      assert.deepEqual(parseAddress(formatAddress({ kind: 'path', steps })), { kind: 'path', steps });
    };
    fc.assert(fc.property(fc.array(step, { minLength: 1 }), roundTrips), SEEDED);
  });
});

describe('a wildcard pattern', () => {
  /** The definition, with no thought of speed. */
  function matches([first, ...rest], text) {
    if (first === undefined) return text.length === 0;
    if (first === '*') return matches(rest, text) || (text.length > 0 && matches([first, ...rest], text.slice(1)));
    return text.length > 0 && (first === '?' || first === text[0]) && matches(rest, text.slice(1));
  }

  it('takes * for any run, ? for one character, and all else as itself', () => {
    const agrees = (pattern, text) => compilePatterns([pattern])(text) === matches([...pattern], [...text]);
    const short = (characters) => textOf(characters, 0).map((text) => [...text].slice(0, 5).join(''));
    fc.assert(fc.property(short('***??aA.[\\😀'), short('aaA.[\\😀\n'), agrees), { ...SEEDED, numRuns: 10_000 });
  });

  it('ends on text that would keep a backtracking matcher busy for ever', () => {
    assert.equal(compilePatterns([`${'a*'.repeat(200)}b`])('a'.repeat(100_000)), false);
  });
});
