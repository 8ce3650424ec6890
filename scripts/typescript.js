// Lets Node require TypeScript, compiled as the bundles are: `node -r ./scripts/typescript.js file.ts`.
const { transformSync } = require('esbuild');
const { readFileSync } = require('node:fs');

process.setSourceMapsEnabled(true);
require.extensions['.ts'] = (module, sourcefile) => {
  const options = {
    sourcefile,
    loader: 'ts',
    format: 'cjs',
    platform: 'node',
    target: 'node20.18',
    sourcemap: 'inline',
    supported: { 'dynamic-import': false },
  };
  module._compile(transformSync(readFileSync(sourcefile, 'utf8'), options).code, sourcefile);
};
