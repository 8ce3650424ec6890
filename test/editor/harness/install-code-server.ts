// Installs code-server, which holds a real VS Code and its Node extension host, from npm.
// It stands in for desktop VS Code where that cannot be downloaded.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { ROOT } from '../../support/programs';

const VERSION = '4.139.1';
const NODE_VERSION = '24.21.0';
const home = join(ROOT, '.vscode-test', `code-server-${VERSION}`);
const vscode = join(home, 'node_modules/code-server/lib/vscode');

export const codeServer = {
  node: join(home, 'node_modules/node/bin/node'),
  main: join(vscode, 'out/server-main.js'),
};

export function installCodeServer() {
  const done = join(home, 'installed');
  if (existsSync(done)) return;
  console.log(`Installing code-server ${VERSION} in .vscode-test (once; a few minutes)`);
  mkdirSync(home, { recursive: true });
  writeFileSync(join(home, 'package.json'), JSON.stringify({ private: true, allowScripts: { node: true } }));
  // `npm run` exports this project's prefix, which would send the nested installs back here.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_config_(local_)?prefix$/.test(name)),
  );
  const npm = (cwd, ...args) => execFileSync('npm', [...args, '--loglevel=error'], { cwd, env, stdio: 'inherit' });

  npm(home, 'install', `node@${NODE_VERSION}`);
  env.PATH = dirname(codeServer.node) + delimiter + env.PATH;
  npm(home, 'install', `code-server@${VERSION}`, '--ignore-scripts');
  for (const folder of [vscode, join(vscode, 'extensions')]) npm(folder, 'install', '--omit=dev', '--ignore-scripts');
  // Output channels are written through this native module; without it they stay empty.
  npm(vscode, 'rebuild', '@vscode/spdlog');
  writeFileSync(done, '');
}
