/** What the package costs a Node-RED whose flows do not use it. */
const { tempDir } = require('../../test/rig/cleanup');
const { MB, median } = require('../lib/figures');
const { memoryOf, resourcesOf, startMetered } = require('../lib/processes');

const STARTS = 3;

/** The first start is left out, since it writes the user directory's files. */
async function measure(red) {
  const starts = [];
  while (starts.length < STARTS) {
    await red.restart();
    starts.push({ ...(await resourcesOf(red)), ...(await memoryOf(red)) });
  }
  const middle = (name) => median(starts.map((start) => start[name]));
  return { startMs: middle('startMs'), cpuMs: middle('cpuUs') / 1000, rssMb: middle('rss') / MB };
}

const trials = {
  'not-installed': async () => measure(await startMetered({ userDir: tempDir() })),
  unused: async () => measure(await startMetered()),
};

const unused = { id: 'unused', ours: 'unused', baseline: 'not-installed' };

const rows = [
  { ...unused, work: "Installed but unused: Node-RED's start", figure: 'startMs', unit: 'ms', addsUnder: 150 },
  { ...unused, work: 'Installed but unused: memory', figure: 'rssMb', unit: 'MB', addsUnder: 15 },
];

module.exports = { rows, trials };
