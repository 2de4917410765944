const esbuild = require('esbuild');
const { root, filesUnder } = require('./sources');

/** Compiles file by file, so that all families share one copy of `lib/`. Types are checked by `npm run typecheck`. */
async function buildRuntime() {
  const isBrowserCode = (file) => file.startsWith('lib/editor/') || file.endsWith('/editor.ts');
  const sources = [...filesUnder('lib'), ...filesUnder('nodes')];
  await esbuild.build({
    absWorkingDir: root,
    entryPoints: sources.filter((file) => file.endsWith('.ts') && !file.endsWith('.d.ts') && !isBrowserCode(file)),
    outbase: '.',
    outdir: 'dist',
    platform: 'node',
    format: 'cjs',
    target: 'node20',
    // As `require`, a lazy import finds a file without its extension.
    supported: { 'dynamic-import': false },
    logLevel: 'warning',
  });
}

module.exports = { buildRuntime };
