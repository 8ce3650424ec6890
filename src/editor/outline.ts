import * as vscode from 'vscode';
import { LANGUAGE, rangeOf } from './documents';
import type { Workbench } from './workbench';

export function registerOutline(workbench: Workbench): void {
  const { documents } = workbench;
  workbench.own(
    vscode.languages.registerDocumentSymbolProvider(LANGUAGE, {
      provideDocumentSymbols(text) {
        const { variables, requests } = documents.syntaxOf(text);
        return [
          ...variables.map(
            ({ name }) =>
              new vscode.DocumentSymbol(
                name.text,
                '',
                vscode.SymbolKind.Variable,
                text.lineAt(name.span.line).range,
                rangeOf(name.span),
              ),
          ),
          ...requests.map(({ label, method, firstLine, lastLine, span }) => {
            const block = new vscode.Range(new vscode.Position(firstLine, 0), text.lineAt(lastLine).range.end);
            return new vscode.DocumentSymbol(
              label,
              label.startsWith(method) ? '' : method,
              vscode.SymbolKind.Method,
              block,
              rangeOf(span),
            );
          }),
        ];
      },
    }),
  );
  workbench.own(
    vscode.languages.registerFoldingRangeProvider(LANGUAGE, {
      provideFoldingRanges: (text) =>
        documents
          .syntaxOf(text)
          .requests.filter(({ firstLine, lastLine }) => lastLine > firstLine)
          .map(({ firstLine, lastLine }) => new vscode.FoldingRange(firstLine, lastLine)),
    }),
  );
}
