import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { atEnd, tempFolder } from '../../support/cleanup';
import { background, cleanEnv, freePort, ROOT, untilListening, which } from '../../support/programs';
import { codeServer, installCodeServer } from './install-code-server';

/** Chromium resolves no name but localhost, so nothing in the editor can reach beyond this machine. */
export const CHROMIUM_FLAGS = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--no-proxy-server',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1',
];

export const QUIET_SETTINGS = {
  'chat.disableAIFeatures': true,
  'workbench.startupEditor': 'none',
  'workbench.tips.enabled': false,
  'workbench.welcomePage.walkthroughs.openOnInstall': false,
  'workbench.secondarySideBar.defaultVisibility': 'hidden',
  'editor.minimap.enabled': false,
  'files.autoSave': 'off',
  'git.enabled': false,
  'remote.autoForwardPorts': false,
  'json.schemaDownload.enable': false,
  'telemetry.telemetryLevel': 'off',
};

let packaged;

export function vsix() {
  if (packaged) return packaged;
  const file = join(tempFolder(), 'mtls-workbench.vsix');
  execFileSync('npm', ['run', 'package', '--', '--out', file], {
    cwd: ROOT,
    stdio: 'pipe',
    shell: process.platform === 'win32',
  });
  return (packaged = file);
}

/** A real VS Code, served by code-server and shown in Chromium. With `testsPath` it runs the checkout, else the `.vsix`. */
export async function openEditor({
  folder,
  workspaceFile = undefined,
  testsPath = undefined,
  env = {},
  trusted = true,
  settings = {},
  viewport = { width: 1400, height: 1100 },
  scale = 1,
  executablePath = which('chromium'),
}) {
  installCodeServer();
  const data = tempFolder({
    'data/Machine/settings.json': { ...QUIET_SETTINGS, ...settings },
    'data/User/settings.json': { ...QUIET_SETTINGS, ...settings },
  });
  const common = [codeServer.main, '--server-data-dir', data, '--extensions-dir', join(data, 'extensions')];
  const options = { env: cleanEnv({ EXTENSIONS_GALLERY: '{}', HOME: data, ...env }), stdio: 'pipe' };
  if (!testsPath) execFileSync(codeServer.node, [...common, '--install-extension', vsix()], options);

  const port = await freePort();
  const flags = ['--host', '127.0.0.1', '--port', String(port), '--without-connection-token', '--disable-telemetry'];
  // Needed to run tests in the extension host. It also hides notifications.
  if (testsPath) flags.push('--enable-smoke-test-driver');
  const server = background(codeServer.node, [...common, ...flags, ...(trusted ? ['--disable-workspace-trust'] : [])], {
    ...options,
    detached: true,
  });
  await untilListening(port, server);

  const browser = await chromium.launch({ executablePath, args: CHROMIUM_FLAGS });
  let closing;
  const close = () =>
    (closing ??= browser.close().then(() => {
      process.kill(-server.child.pid, 'SIGKILL'); // its group: the extension host and the watcher too
      return server.exited;
    }));
  atEnd(close);
  const page = await browser.newPage({
    viewport,
    deviceScaleFactor: scale,
    permissions: ['clipboard-read', 'clipboard-write'],
  });
  page.setDefaultTimeout(15_000);
  const remote = (path) => `vscode-remote://localhost:${port}${path}`;
  const payload = testsPath
    ? [
        ['extensionDevelopmentPath', remote(ROOT)],
        ['extensionTestsPath', remote(testsPath)],
      ]
    : [];
  await page.goto(
    `http://localhost:${port}/?${new URLSearchParams({ ...(workspaceFile ? { workspace: workspaceFile } : folder ? { folder } : { ew: 'true' }), payload: JSON.stringify(payload) })}`.replaceAll(
      '+',
      '%20',
    ),
    { timeout: 60_000 },
  );
  await page.waitForSelector('.monaco-workbench .statusbar', { timeout: 60_000 });
  return { page, close, data };
}
