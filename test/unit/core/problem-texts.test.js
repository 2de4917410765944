const assert = require('node:assert/strict');
const { checkSettings } = require('../../../dist/lib/settings/check');
const { translator } = require('../../../dist/lib/settings/translate');
const catalogue = require('../../../locales/de/problems.json');
const { configOf, families, filesUnder, read } = require('../../../scripts/build/sources');

const translate = translator(catalogue);
const messagesOf = (config, saved) =>
  checkSettings(config, saved, { credentials: {} }).problems.map(({ message }) => translate(message));

describe('the problems of settings in German', () => {
  it('cover a value of the wrong type in every setting of every node', () => {
    const configs = families().flatMap(({ name, types }) => types.map((type) => configOf(name, type)));
    const messages = configs.flatMap((config) =>
      [[[]], '{', ''].flatMap((bad) =>
        Object.keys(config.fields).flatMap((name) => messagesOf({ ...config, check: undefined }, { [name]: bad })),
      ),
    );
    assert.ok(messages.length > 500);
    const english = messages.filter((message) => /\b(must|of|from|days|more)\b/.test(message.replace(/\(.*/, '')));
    assert.deepEqual([...new Set(english)], []);
  });

  it("translate the reason within a message, and leave the user's text as it is", () => {
    const [message] = messagesOf(configOf('opcua', 'opcua-write'), { connection: 'plc', nodeId: 'ns=2;i=$&{2}' });
    assert.match(message, /^ist ungültig: Die Adresse "ns=2;i=\$&\{2\}" braucht nach i= eine ganze Zahl/);
  });

  it('keep a message that has no entry', () => {
    assert.equal(translate('is unheard of'), 'is unheard of');
  });

  it('have no entry whose English has been reworded in the source', () => {
    const source = ['lib', 'nodes']
      .flatMap(filesUnder)
      .filter((file) => file.endsWith('.ts'))
      .map((file) => read(file).replaceAll('\\\\', '\\'))
      .join();
    // The source quotes what varies, and adds the bounds of a list and the full stop.
    const partsOf = (english) => english.split(/"?\{\d\}"?|(?<=must be a list)|\.$/);
    const isInSource = (english) => partsOf(english).every((part) => source.includes(part.trim()));
    assert.deepEqual(
      Object.keys(catalogue).filter((english) => !isInSource(english)),
      [],
    );
  });

  it('keep every part that varies', () => {
    for (const [english, german] of Object.entries(catalogue)) {
      assert.deepEqual(german.match(/\{\d\}/g)?.sort(), english.match(/\{\d\}/g) ?? undefined, english);
    }
  });
});
