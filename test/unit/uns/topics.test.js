const assert = require('node:assert/strict');
const fc = require('fast-check');
const { subjectProblem, subjectsOverlap } = require('../../../dist/lib/template/subject-syntax');
const { matcherOf, patternFilters, patternProblem, topicFilter } = require('../../../dist/lib/uns/pattern');
const { levelsOf } = require('../../../dist/lib/uns/samples');
const { qualified, topicProblem, toSubject, toTopic } = require('../../../dist/lib/uns/topic');

const RUNS = { seed: 20_260_301, numRuns: 2000 };
const awkward = fc.constantFrom(
  ...'. \t\n*>%$a\u00a0\u2028\0\x7fü',
  '%20',
  '%25',
  '%2E',
  '%2F',
  '%u',
  '%C2',
  '\ud83d',
  '😀',
);
const character = fc.oneof(awkward, awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 1 }));
const level = fc.string({ unit: character.filter((each) => !/[/+#]/.test(each)), minLength: 1, maxLength: 6 });
const anyTopic = fc.array(level, { minLength: 1, maxLength: 5 }).map((levels) => levels.join('/'));

describe('topics and subjects', () => {
  it('map as the MQTT port maps them, with white space and wildcards escaped', () => {
    assert.equal(toSubject('mHv1.0/acme/line 1/temp'), 'mHv1//0.acme.line%201.temp');
    assert.equal(toSubject('a/*/>/50%/Füllhöhe'), 'a.%2A.%3E.50%25.Füllhöhe');
  });

  it('go from topic to a valid subject and back unchanged', () => {
    const property = fc.property(anyTopic, (topic) => {
      assert.equal(topicProblem(topic), undefined);
      const subject = toSubject(topic);
      assert.equal(subjectProblem(subject), undefined);
      assert.equal(toTopic(subject), topic);
      assert.ok(subjectsOverlap(topicFilter(topic), subject));
    });
    fc.assert(property, RUNS);
  });

  it("give any other client's subject a topic whose filter finds it again", () => {
    const token = fc.string({
      unit: fc.oneof(awkward, fc.constant('/')).filter((each) => !/[. ]/.test(each)),
      minLength: 1,
    });
    const property = fc.property(fc.array(token, { minLength: 1, maxLength: 3 }), (tokens) => {
      const filter = topicFilter(toTopic(tokens.join('.'))).split('.');
      assert.deepEqual(
        filter.map((each, depth) => (each === '*' ? tokens[depth] : each)),
        tokens,
      );
    });
    fc.assert(property, RUNS);
  });

  it('refuse an empty topic, an empty level, a wildcard and excess length', () => {
    const cases = [
      ['', /is empty/],
      ...['/a', 'a//b', 'a/'].map((each) => [each, /empty level/]),
      ['a/+', /\+ or #/],
      ['a#', /\+ or #/],
      [' '.repeat(700), /longer/],
    ];
    for (const [topic, problem] of cases) assert.match(topicProblem(topic), problem);
  });

  it('get the namespace only if they lack it', () => {
    const topics = ['a', 'mHv1.0/a', 'mHv1.01/a'].map((topic) => qualified('mHv1.0', topic));
    assert.deepEqual(topics, ['mHv1.0/a', 'mHv1.0/a', 'mHv1.0/mHv1.01/a']);
  });

  it('give each name of a sample a valid topic of its own', () => {
    const parts = ['', '/', '+', '#', '~', '2B', '23', '7E', 'a'];
    const names = new Set(
      parts.reduce((all, _, at) => (at < 4 ? all.flatMap((name) => parts.map((part) => name + part)) : all), ['']),
    );
    names.delete('');
    const topics = [...names].map(levelsOf);
    assert.deepEqual(topics.filter(topicProblem), []);
    assert.equal(new Set(topics).size, names.size);
  });
});

describe('patterns', () => {
  const name = fc.constantFrom('a', 'b', 'a.b', 'a b', '*', '5%');
  const topic = fc.array(name, { maxLength: 4 }).map((levels) => ['ns', ...levels].join('/'));
  const pattern = fc
    .tuple(fc.array(fc.oneof(name, fc.constant('+')), { maxLength: 3 }), fc.boolean())
    .map(([levels, isOpen]) => ['ns', ...levels, ...(isOpen ? ['#'] : [])].join('/'));
  const patterns = fc.array(pattern, { minLength: 1, maxLength: 5 });

  /** MQTT 3.1.1, 4.7.1, as a regular expression. */
  function mqttMatches(filter, text) {
    const source = filter.replace(/[.*]/g, '\\$&').replaceAll('+', '[^/]*').replace(/\/#$/, '(/.*)?');
    return new RegExp(`^${source}$`).test(text);
  }

  it("match by MQTT's rules for + and #", () => {
    const withEmptyLevels = fc.oneof(
      topic,
      topic.map((each) => each.replace(/\/b(?=\/|$)/, '/')),
    );
    const property = fc.property(patterns, withEmptyLevels, (filters, text) => {
      assert.equal(
        matcherOf(filters)(text),
        filters.some((filter) => mqttMatches(filter, text)),
      );
    });
    fc.assert(property, RUNS);
  });

  it('become subject filters that miss no match and do not overlap', () => {
    const property = fc.property(patterns, topic, (wanted, text) => {
      const filters = patternFilters(wanted);
      for (const filter of filters) assert.equal(filters.filter((other) => subjectsOverlap(filter, other)).length, 1);
      if (matcherOf(wanted)(text)) assert.ok(filters.some((filter) => subjectsOverlap(filter, toSubject(text))));
    });
    fc.assert(property, RUNS);
  });

  it('refuse # before the end, a wildcard within a level, and an empty level', () => {
    assert.match(patternProblem('a/#/b'), /# before its last level/);
    for (const each of ['a/b#', 'a+/b']) assert.match(patternProblem(each), /within a level/);
    assert.match(patternProblem('a//b'), /empty level/);
  });
});
