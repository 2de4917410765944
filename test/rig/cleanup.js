const fs = require('node:fs');
const os = require('node:os');
const path = require('node:path');

const pending = [];

/** Runs after the test that registered it, or after the file if that was in a `before` hook. Last in, first out. */
function onCleanup(action) {
  pending.push(action);
}

function cleanupMark() {
  return pending.length;
}

async function cleanUp(mark = 0) {
  const failures = [];
  while (pending.length > mark) {
    try {
      await pending.pop()();
    } catch (error) {
      failures.push(error);
    }
  }
  if (failures.length > 0) throw failures[0];
}

function tempDir() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'plantbus-'));
  onCleanup(() => fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  return folder;
}

module.exports = { onCleanup, cleanupMark, cleanUp, tempDir };
