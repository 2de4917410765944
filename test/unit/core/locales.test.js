const assert = require('node:assert/strict');
const { filesUnder, read } = require('../../../scripts/build/sources');

/** Each text's key, with the values that the text takes. */
function outline(catalogue, prefix = '') {
  return Object.entries(catalogue).flatMap(([key, entry]) =>
    typeof entry === 'string'
      ? [`${prefix}${key} ${[...new Set(entry.match(/__\w+?__/g))].sort()}`]
      : outline(entry, `${prefix}${key}.`),
  );
}

describe('the German message catalogue', () => {
  it('has every English text, with the same values in it', () => {
    const files = filesUnder('locales/en-US').filter((file) => file.endsWith('.json'));
    assert.ok(files.length > 0);
    for (const file of files) {
      const [english, german] = [file, file.replace('en-US', 'de')].map((each) =>
        outline(JSON.parse(read(each))).sort(),
      );
      assert.deepEqual(german, english, file);
    }
  });
});
