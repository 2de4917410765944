#!/usr/bin/env node
require('../dist/lib/runtime/headless/cli').main(process.argv.slice(2));
