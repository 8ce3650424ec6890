// Runs inside the extension host, and writes what it measured to MTLS_TEST_RESULTS.
import { renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { until } from '../test/support/programs';
import { longestBlock, time } from './measure';

export async function run() {
  await sleep(8000); // the editor's own extensions start first
  const activation = await time(() => vscode.extensions.getExtension('mtls-workbench.mtls-workbench').activate());
  await vscode.commands.executeCommand('workbench.action.showRuntimeExtensions');
  await sleep(4000);
  await vscode.commands.executeCommand('workbench.action.closeActiveEditor');
  const root = vscode.workspace.workspaceFolders[0].uri;
  const block = await longestBlock(async () => {
    const text = await vscode.workspace.openTextDocument(vscode.Uri.joinPath(root, 'requests.txt'));
    await vscode.window.showTextDocument(await vscode.languages.setTextDocumentLanguage(text, 'mtls'));
    await vscode.commands.executeCommand('mtls.certificates.focus');
    // A hover waits for the whole scan.
    await until(
      async () =>
        (await vscode.commands.executeCommand('vscode.executeHoverProvider', text.uri, new vscode.Position(2, 10)))
          .length > 0,
      undefined,
      120_000,
    );
    await sleep(10_000);
  });
  const file = process.env.MTLS_TEST_RESULTS;
  writeFileSync(`${file}.part`, JSON.stringify({ activation, ...block }));
  renameSync(`${file}.part`, file);
}
