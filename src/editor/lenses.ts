import { basename } from 'node:path';
import * as vscode from 'vscode';
import { attempt, MtlsError } from '../base/error';
import { count } from '../base/words';
import { expiryOf } from '../credentials/summary';
import type { RequestNode } from '../language/syntax';
import { rowsOf } from '../runner/plan';
import { LANGUAGE } from './documents';
import { inert } from './host';
import { settings } from './settings';
import type { Workbench } from './workbench';

/** Says who a request will be. Resolved only once it scrolls into view, since that takes reading files. */
class IdentityLens extends vscode.CodeLens {
  constructor(
    range: vscode.Range,
    readonly text: vscode.TextDocument,
    readonly request: RequestNode,
  ) {
    super(range);
  }
}

export function registerLenses(workbench: Workbench): void {
  const { documents } = workbench;
  const provider: vscode.CodeLensProvider = {
    onDidChangeCodeLenses: documents.onDidChangeMeaning,
    async provideCodeLenses(text) {
      const { requests } = await documents.syntaxOf(text);
      const lenses = requests.flatMap((request) => {
        const range = new vscode.Range(request.span.line, 0, request.span.line, 0);
        const lens = (title: string, command: string, tooltip: string): vscode.CodeLens =>
          new vscode.CodeLens(range, { title, command, tooltip, arguments: [text.uri, request.span.line] });
        return [
          lens('$(play)\u00a0Send', 'mtls.send', 'Send this request'),
          new IdentityLens(range, text, request),
          lens('Audit', 'mtls.audit', 'Check that this server turns away what it should'),
        ];
      });
      const runAll = { title: '$(run-all)\u00a0Run All', command: 'mtls.runAll', arguments: [text.uri] };
      return requests.length > 0 ? [new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), runAll), ...lenses] : [];
    },
    async resolveCodeLens(lens) {
      if (!(lens instanceof IdentityLens)) return lens;
      const command = await attempt(describeIdentity(workbench, lens));
      lens.command =
        command instanceof MtlsError
          ? {
              title:
                command.code === 'variable-unresolved'
                  ? 'identity known when sent'
                  : `$(error)\u00a0${command.code.replaceAll('-', ' ')}`,
              tooltip: command.advice,
              command: '',
            }
          : command;
      return lens;
    },
  };
  workbench.own(vscode.languages.registerCodeLensProvider(LANGUAGE, provider));
}

async function describeIdentity(
  { documents, host }: Workbench,
  { text, request }: IdentityLens,
): Promise<vscode.Command> {
  const preview = await documents.previewOf(text);
  const rows = rowsOf(preview.document, request);
  if (rows.length > 0) return { title: `as ${count(rows.length, 'identity', 'identities')}`, command: '' };
  const identity = await preview.identityOf(request);
  if (!identity) return { title: 'no client certificate', command: '' };
  const { file, certificate, container, chosenBy } = identity;
  const link = { arguments: [vscode.Uri.file(file)], tooltip: `${host.label(file)}, chosen by ${chosenBy}` };
  if (!certificate && container.lock) {
    return { ...link, title: `$(lock)\u00a0as ${inert(basename(file))} · locked`, command: 'mtls.unlock' };
  }
  if (!certificate) {
    return { ...link, title: `$(error)\u00a0no certificate in ${inert(basename(file))}`, command: 'mtls.inspect' };
  }
  const { status, text: expiry } = expiryOf(certificate, host.now(), settings.warningDays);
  return {
    ...link,
    title: `${status === 'valid' ? '' : '$(warning)\u00a0'}as ${inert(certificate.name)} · ${expiry}`,
    command: 'mtls.inspect',
  };
}
