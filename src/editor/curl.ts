import * as vscode from 'vscode';
import { MtlsError } from '../base/error';
import { looksLikeCurl } from '../language/curl';
import { importCurl } from '../language/import-curl';
import { toCurl } from '../report/curl';
import { curlFilesOf } from '../runner/curl-files';
import type { Exchange } from '../runner/exchange';
import { rowsOf } from '../runner/plan';
import { LANGUAGE } from './documents';
import { inert } from './host';
import { record } from './results';
import type { Workbench } from './workbench';

export function registerCurl(workbench: Workbench): void {
  workbench.command('copyAsCurl', async (uri) => {
    const { document, request } = await workbench.documents.locate(uri);
    const [row] = rowsOf(document, request);
    const said = ['Copied as curl.', ...(row ? [`It is for the first row, ${row.identity}.`] : [])];
    const onExchange = (exchange: Exchange): void => {
      record(workbench, exchange);
      said.push(`"${exchange.name}" was sent, for a value that it takes.`);
    };
    const plan = await workbench.withSession(`Preparing ${request.label}`, { onExchange }, (session) =>
      session.planner(document, request, { row }).plan(),
    );
    const { text, notes } = toCurl(plan, await curlFilesOf(plan, request, document, workbench.host));
    await vscode.env.clipboard.writeText(text);
    void vscode.window.showInformationMessage(inert([...said, ...notes].join(' ')));
  });

  workbench.harmlessCommand('importCurl', async () => {
    const command = await vscode.env.clipboard.readText();
    if (!looksLikeCurl(command)) {
      throw new MtlsError('usage', 'The clipboard holds no curl command.', 'Copy one first.');
    }
    const content = importCurl(command);
    const editor = vscode.window.activeTextEditor;
    if (editor?.document.languageId !== LANGUAGE) {
      return void (await vscode.window.showTextDocument(
        await vscode.workspace.openTextDocument({ language: LANGUAGE, content }),
      ));
    }
    const { end } = editor.document.lineAt(editor.document.lineCount - 1).range;
    await editor.edit((edit) => edit.insert(end, `${end.character > 0 ? '\n' : ''}\n###\n${content}`));
    editor.selection = new vscode.Selection(end.line + 2, 0, end.line + 2, 0);
    editor.revealRange(editor.selection);
  });
}
