/** Arithmetic and printing that the benchmarks share. */
const os = require('node:os');

const MB = 1e6;

const median = (numbers) => percentile(numbers, 0.5);

function percentile(numbers, share) {
  return numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)];
}

/** Whole numbers from 100 up, and one decimal below. */
function figure(number) {
  const digits = Math.abs(number) < 100 && !Number.isInteger(number) ? 1 : 0;
  return number.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

function markdownTable(heads, rows) {
  const line = (cells) => `| ${cells.join(' | ')} |`;
  return [line(heads), `|${'---|'.repeat(heads.length)}`, ...rows.map(line)].join('\n');
}

function machine() {
  const hardware = `${os.availableParallelism()} cores of ${os.cpus()[0].model}`;
  return `${hardware}, Node.js ${process.versions.node}, load average ${os.loadavg()[0].toFixed(1)}`;
}

module.exports = { MB, figure, machine, markdownTable, median, percentile };
