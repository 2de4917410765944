const assert = require('node:assert/strict');
const { util } = require('@node-red/util');
const fc = require('fast-check');
const { jsonShape, textShape, valueShape } = require('../../../dist/lib/template/expression-syntax');
const { Expressions } = require('../../../dist/lib/template/expressions');
const { standaloneExpressions } = require('../../rig/uns');

function evaluate(template, msg, shapeOf = valueShape) {
  const expressions = standaloneExpressions();
  return expressions.run(msg, expressions.compile('value', shapeOf(template)));
}

describe('{{ expressions }}', () => {
  const msg = { topic: 't', payload: { n: 2, list: [{ a: 1 }, { a: 2 }], big: 2n ** 64n } };

  it('keep their type alone in a field, and are text among text', async () => {
    const cases = [
      [' {{ payload.n }} ', 2],
      ['{{ payload.big }}', 2n ** 64n],
      ['{{ payload.n * 2 }}', 4],
      ['{{ payload.list.a }}', [1, 2]],
      ['{{payload.n}}{{payload.n}}', '22'],
      ['n={{ payload.n }} {{ payload.list[0] }}{{ missing }}', 'n=2 {"a":1}'],
    ];
    for (const [template, expected] of cases) assert.deepEqual(await evaluate(template, msg), expected, template);
  });

  it('see the message as the root, $input, $trigger and msg', async () => {
    for (const root of ['', '$input.', '$trigger.', 'msg.', '$$.']) {
      assert.deepEqual(await evaluate(`[{{ ${root}payload.n }}, {{ ${root}payload.n + 1 }}]`, msg), [2, 3], root);
    }
    assert.equal(await evaluate('{{ "a msg on " & topic }}', msg), 'a msg on t');
  });

  it('see the message as the root also where a field of the data is named msg', async () => {
    const logs = { topic: 't', payload: [{ msg: 'ok' }, { msg: 'jam', code: 7 }] };
    assert.equal(await evaluate('{{ payload[msg = "jam"].code }}', logs), 7);
    assert.equal(await evaluate('{{ msg.topic & topic }}', logs), 'tt');
  });

  it('give the whole message as it came in, so that the result can be put into it', async () => {
    for (const source of ['$input', '$', 'msg', '($trigger)', '(msg)', '{"m": $}.m']) {
      const passing = { payload: 1 };
      passing.payload = await evaluate(`{{ ${source} }}`, passing);
      assert.equal(JSON.stringify(passing), '{"payload":{"payload":1}}', source);
    }
  });

  it('are text where brackets only start it', () => {
    assert.equal(evaluate('[{{ topic }}] n is {{ payload.n }}', msg), '[t] n is 2');
    assert.equal(evaluate('[{{ topic }}/{{ payload.n }}]: jam', msg), '[t/2]: jam');
    for (const broken of ['[{{ a }}, {{ b }}', '[{{ a }},]', '[{{ a }}, [1], 2']) {
      assert.throws(() => valueShape(broken), /no JSON/, broken);
    }
  });

  it('may hold braces and quotes of their own', async () => {
    assert.deepEqual(await evaluate('{{ {"a": {"b": "}}"}} }}', msg), { a: { b: '}}' } });
    assert.equal(await evaluate(`{{ $replace("it's", /'/, "{{") /* }} */ }} {{ 4 / 2 }}`, msg), 'it{{s 2');
    assert.deepEqual(await evaluate(JSON.stringify({ a: '{{ topic & "!" }}' }), msg), { a: 't!' });
  });

  it('read a plain path at once, without JSONata', () => {
    const expressions = new Expressions(() => () => assert.fail('JSONata ran'));
    assert.equal(expressions.run(msg, expressions.compile('value', textShape('{{ $input.payload.list[1].a }}'))), 2);
  });

  it('give for a plain path what JSONata gives', async () => {
    const name = fc.constantFrom('a', 'b');
    const { value } = fc.letrec((tie) => ({
      value: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(0, 'x', null),
        fc.array(tie('value'), { maxLength: 2 }),
        fc.record({ a: tie('value'), b: tie('value') }),
        fc.record({ a: tie('value') }),
      ),
    }));
    const step = fc.tuple(name, fc.constantFrom('', '', '[0]', '[1]')).map((parts) => parts.join(''));
    const property = fc.asyncProperty(value, fc.array(step, { minLength: 1, maxLength: 3 }), async (data, steps) => {
      const [path, root] = [steps.join('.'), { a: data }];
      const expected = await util.prepareJSONataExpression(path).evaluate(root);
      assert.equal(JSON.stringify(await evaluate(`{{ ${path} }}`, root)), JSON.stringify(expected));
    });
    await fc.assert(property, { seed: 6, numRuns: 600 });
  });

  it('leave a JSON template valid whatever they hold', () => {
    const property = fc.property(
      fc.string({ unit: fc.constantFrom(...'"\\{}\n,a\uFDD0', '{{ topic }}') }),
      fc.jsonValue(),
      (text, payload) => {
        const result = evaluate(
          '{"a": "<{{ text }}>", "b": [{{ payload }}], "c": {{ missing }}}',
          { text, payload },
          jsonShape,
        );
        assert.deepEqual(result, { a: `<${text}>`, b: [payload], c: null });
      },
    );
    fc.assert(property, { seed: 6, numRuns: 200 });
  });

  it('keep the order of messages, though some take longer or fail', async () => {
    const expressions = standaloneExpressions();
    expressions.compile('value', textShape('{{ payload.a }}'));
    const order = [];
    const slow = Array.from({ length: 200 }, () => ({ a: 1 }));
    const runs = [slow, { a: 1 }, [{ a: 1 }], {}].map((payload, index) =>
      expressions.run({ payload }, () => order.push(index) && index === 1 && assert.fail('on purpose')),
    );
    await Promise.allSettled(runs);
    assert.deepEqual(order, [0, 1, 2, 3]);
  });

  it('name the field when they are broken or fail', async () => {
    assert.throws(() => evaluate('{{ 1 + }}', msg), {
      code: 'SETTING_INVALID',
      message: /"value".*"1 \+" is no JSONata/,
    });
    for (const source of ['topic * 2', '$now']) {
      await assert.rejects(evaluate(`{{ ${source} }}`, msg), { code: 'EXPRESSION_FAILED', message: /"value"/ });
    }
    assert.throws(() => textShape('a {{ b'), /no closing/);
    assert.throws(() => textShape('{{ }}'), /no expression/);
    assert.throws(() => valueShape('{"a": {{ b }},}'), /no JSON/);
  });
});
