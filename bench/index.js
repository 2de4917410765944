/** Plantbus against what users assemble today. Takes the ids of rows as arguments, and `--runs`. */
const { parseArgs } = require('node:util');
const { installBaselines } = require('./lib/baselines');
const { figure, machine, markdownTable, median } = require('./lib/figures');
const { scoped } = require('./lib/processes');

/** A trial starts its own processes and gives named figures. A row compares one figure of two trials. */
const topics = ['opcua', 'webhooks', 'consume', 'unused'].map((name) => require(`./rows/${name}`));
const TRIALS = Object.assign({}, ...topics.map(({ trials }) => trials));
const ROWS = topics.flatMap(({ rows }) => rows);

function chosenRows(ids) {
  const known = new Set(ROWS.map(({ id }) => id));
  const unknown = ids.find((id) => !known.has(id));
  if (unknown) throw new Error(`There is no row "${unknown}". Choose from: ${[...known].join(', ')}.`);
  return ROWS.filter(({ id }) => ids.length === 0 || ids.includes(id));
}

/** The trials take turns, so that a slow minute of the machine falls on both sides. */
async function runTrials(names, runs) {
  const results = Object.fromEntries(names.map((name) => [name, []]));
  for (let run = 1; run <= runs; run++) {
    for (const name of names) {
      const result = await scoped(TRIALS[name]);
      results[name].push(result);
      const figures = Object.entries(result).map(([key, value]) => `${key}=${+value.toPrecision(4)}`);
      console.error(`run ${run} of ${runs}, ${name}: ${figures.join(' ')}`);
    }
  }
  return results;
}

const ratioText = (ratio) => (ratio <= 0.5 ? `1/${+(1 / ratio).toFixed(1)}` : `${+ratio.toFixed(2)}×`);

/** Gives the comparison, the target, and whether it is met. */
function compare({ atMost, atLeast, addsUnder, unit }, ours, baseline) {
  const [ratio, added] = [ours / baseline, ours - baseline];
  if (atMost) return [ratioText(ratio), `at most ${ratioText(atMost)}`, ratio <= atMost];
  if (atLeast) return [ratioText(ratio), `at least ${ratioText(atLeast)}`, ratio >= atLeast];
  return [`${added < 0 ? '' : '+'}${figure(added)} ${unit}`, `under +${addsUnder} ${unit}`, added < addsUnder];
}

function cellsOf(row, results) {
  const figures = [row.ours, row.baseline].map((name) => median(results[name].map((result) => result[row.figure])));
  const [ratio, target, isMet] = compare(row, ...figures);
  return [row.work, ...figures.map((value) => `${figure(value)} ${row.unit}`), ratio, target, isMet ? 'met' : 'missed'];
}

async function main() {
  const { values, positionals } = parseArgs({ options: { runs: { type: 'string' } }, allowPositionals: true });
  const runs = Number(values.runs ?? 3);
  if (!Number.isInteger(runs) || runs < 1) throw new Error('--runs takes a whole number from 1 up.');
  const rows = chosenRows(positionals);
  const atStart = machine();
  installBaselines();
  const results = await runTrials([...new Set(rows.flatMap(({ baseline, ours }) => [baseline, ours]))], runs);
  const cells = rows.map((row) => cellsOf(row, results));
  console.log(`\n${markdownTable(['Work', 'Plantbus', 'Baseline', 'Ratio', 'Target', 'Result'], cells)}\n`);
  console.log(`Medians of ${runs} runs on ${atStart} at the start.`);
}

void main();
