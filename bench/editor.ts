import { buildSync } from 'esbuild';
import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { openEditor } from '../test/editor/harness/browser';
import { tempFolder } from '../test/support/cleanup';
import { ROOT, until, which } from '../test/support/programs';
import { atMost, median, ms } from './measure';
import { certificateFiles, requestFile } from './scale';

export async function* editor() {
  const testsPath = join(ROOT, 'out', 'bench.js');
  buildSync({
    entryPoints: [join(__dirname, 'in-host.ts')],
    outfile: testsPath,
    bundle: true,
    platform: 'node',
    packages: 'external',
  });
  // Not named .mtls, which would activate the extension before the clock starts.
  const folder = tempFolder({ ...(await certificateFiles(1000)), 'requests.txt': requestFile(2000) });
  // Drawing in software, the browser would take the cores from under the extension host.
  const executablePath = join(
    tempFolder({
      nice: `#!/bin/sh\necho 19 2>/dev/null >/proc/self/autogroup\nexec nice -n 19 ${which('chromium')} "$@"\n`,
    }),
    'nice',
  );
  chmodSync(executablePath, 0o755);
  const runs = [];
  for (let i = 0; i < 3; i++) {
    const results = join(tempFolder(), 'results.json');
    const { page, close } = await openEditor({
      folder,
      testsPath,
      executablePath,
      env: { MTLS_TEST_RESULTS: results },
    });
    const row = page.locator('.runtime-extensions-editor .monaco-list-row', { hasText: /mtls.workbench/i });
    const reported = Number(/(\d+)ms/.exec(await row.innerText({ timeout: 60_000 }))[1]);
    await until(
      () => existsSync(results),
      () => 'the measurement finishing',
      200_000,
    );
    await close();
    runs.push({ reported, ...JSON.parse(readFileSync(results, 'utf8')) });
  }
  const each = (key) => runs.map((run) => run[key]);
  const listed = (key) => `three fresh editors: ${each(key).map(Math.round).join(', ')} ms`;
  yield atMost(
    'Activation, as VS Code reports it',
    `${listed('reported')}; with its round trip to the window ${ms(median(each('activation')))}`,
    median(each('reported')),
    50,
    ' ms',
  );
  yield atMost('Longest block of the extension host', listed('wall'), median(each('wall')), 100, ' ms');
  yield atMost('The same, in its own CPU time', listed('cpu'), median(each('cpu')), 100, ' ms');
}
