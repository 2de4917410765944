import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** The folder of the installed package. This file runs as `dist/lib/core/version.js`. */
export const packageRoot: string = join(__dirname, '..', '..', '..');

export const { version } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as { version: string };
