/**
 * Most processes of the tests live for seconds, in which V8 spends much of their CPU on optimizing code that runs only
 * at the start. This makes it wait for code that stays hot. The benchmarks do not load it.
 */
const v8 = require('node:v8');
const { nodeFlags } = require('./child');

// Node.js refuses a flag that its V8 does not know.
const FLAGS_BY_MAJOR = {
  20: ['--interrupt-budget=3000000'],
  24: ['--invocation-count-for-turbofan=60000', '--invocation-count-for-maglev=5000'],
};

for (const flag of FLAGS_BY_MAJOR[parseInt(process.versions.node)] ?? []) {
  v8.setFlagsFromString(flag);
  nodeFlags.push(flag);
}
