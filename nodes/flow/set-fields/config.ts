import { reshapeFields, reshapeProblems } from '../../../lib/fields/settings';
import { defineConfig } from '../../../lib/settings/node-config';

export const setFieldsConfig = defineConfig({
  type: 'set-fields',
  fields: reshapeFields,
  savedAs: { selected: 'selectedPaths' },
  check: reshapeProblems,
});
