import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { needs, ROOT, skipFor } from '../../support/programs';
import { openEditor } from './browser';
import { User } from './user';

/** One editor for a whole suite. A failing test leaves a screenshot in `out/`. */
export function withEditor(suite, options) {
  const editor = {};
  suite.timeout(120_000);
  suite.beforeAll(async function () {
    this.timeout(600_000);
    needs(this, 'chromium');
    if (process.platform !== 'linux') skipFor(this, 'Linux');
    Object.assign(editor, await openEditor(await options()));
    editor.user = new User(editor.page);
  });
  suite.afterEach(async function () {
    if (this.currentTest.state !== 'failed') return;
    mkdirSync(join(ROOT, 'out'), { recursive: true });
    await editor.page.screenshot({
      path: join(ROOT, 'out', `${this.currentTest.title.replace(/\W+/g, '-').slice(0, 40)}.png`),
    });
    await editor.page.keyboard.press('Escape');
  });
  suite.afterAll(() => editor.close?.());
  return editor;
}
