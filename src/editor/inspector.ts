import { basename } from 'node:path';
import * as vscode from 'vscode';
import { attempt, MtlsError } from '../base/error';
import type { Certificate } from '../credentials/certificate';
import { openFile, peekFile } from '../credentials/open';
import { readText } from '../files/read';
import { parseGradually } from '../language/parser';
import { inspectionPage, unreadablePage } from '../pages/inspection';
import type { Document } from '../runner/document';
import { findUses } from '../runner/uses';
import { inspect, type InspectedCertificate } from '../workspace/inspection';
import { catalogAround } from '../workspace/inventory';
import { fileIn, isEntry } from './picking';
import { chooseFile, copyText } from './prompts';
import { type Screen, Stage } from './webview';
import type { Workbench } from './workbench';

/** The first opens binary files by default; the second is on offer for files that people also edit as text. */
const VIEW_TYPES = ['mtls.inspector', 'mtls.inspector.text'];

const TEXT_FILES = /\.(crt|cert|pem|key|p8|csr|req|ca-bundle)$/;

/** Shows any certificate file as a readable page. */
export class Inspector implements vscode.CustomReadonlyEditorProvider {
  /** The certificate that was clicked, for files that hold several. */
  readonly #chosen = new Map<string, Certificate>();
  readonly #asked = new vscode.EventEmitter<string>();

  constructor(private readonly workbench: Workbench) {
    for (const type of VIEW_TYPES) workbench.own(vscode.window.registerCustomEditorProvider(type, this));
    workbench.harmlessCommand('inspect', async (argument) => {
      const file =
        fileIn(argument) ??
        (await chooseFile('Inspect a certificate, key, CSR or CRL', workbench.certificates.roots[0]));
      if (isEntry(argument)) this.#chosen.set(file, argument.certificate);
      this.#asked.fire(file);
      await vscode.commands.executeCommand(
        'vscode.openWith',
        vscode.Uri.file(file),
        VIEW_TYPES[TEXT_FILES.test(file) ? 1 : 0],
        { preview: true },
      );
    });
    workbench.harmlessCommand('unlock', async (argument) => {
      const file =
        (isEntry(argument) ? argument.key.file : undefined) ??
        fileIn(argument) ??
        (await chooseFile('Unlock a file', workbench.certificates.roots[0]));
      await this.#unlock(file);
    });
  }

  openCustomDocument(uri: vscode.Uri): vscode.CustomDocument {
    return { uri, dispose: () => this.#chosen.delete(uri.fsPath) };
  }

  async resolveCustomEditor({ uri }: vscode.CustomDocument, panel: vscode.WebviewPanel): Promise<void> {
    const { workbench } = this;
    const stage = new Stage(panel.webview, workbench.context.extensionUri, (work) => workbench.attempt(work));
    let isOpen = true;
    const draw = (): Promise<unknown> =>
      workbench.attempt(async () => {
        const screen = await this.#screen(uri);
        if (isOpen) stage.show(screen);
      });
    const subscription = vscode.Disposable.from(
      workbench.certificates.onDidChange(draw),
      this.#asked.event((file) => file === uri.fsPath && draw()),
    );
    panel.onDidDispose(() => {
      isOpen = false;
      subscription.dispose();
    });
    await draw();
  }

  async #unlock(file: string): Promise<void> {
    const { host } = this.workbench;
    await openFile(file, host);
    // A file that opens with no passphrase but is too costly to try in a scan is noted too, so that it stays open.
    if ((await peekFile(file, host)).lock) await host.passphrases.remember(file, '');
  }

  async #screen(uri: vscode.Uri): Promise<Screen> {
    const { host, certificates, documents } = this.workbench;
    const file = uri.fsPath;
    const container = await attempt(peekFile(file, host));
    if (container instanceof MtlsError) {
      return {
        page: unreadablePage(basename(file), container),
        actions: { openAsText: () => vscode.commands.executeCommand('vscode.openWith', uri, 'default') },
      };
    }

    const catalog = await catalogAround(file, await certificates.catalog(), host);
    const examiner = await certificates.examiner([
      ...container.certificates,
      ...catalog.entries.map(({ certificate }) => certificate),
    ]);
    const load = async (each: string): Promise<Document> =>
      documents.load(vscode.Uri.file(each), await parseGradually(await readText(each, host.label(each))));
    const uses = await findUses(container.certificates.length > 0 ? certificates.roots : [], load, host);
    const first = container.certificates.find(({ sha256 }) => sha256 === this.#chosen.get(file)?.sha256);
    const inspection = inspect(file, container, { catalog, examiner, uses, host }, first);

    const copy = (textOf: (certificate: InspectedCertificate) => string | undefined) => (index: number) => {
      const certificate = inspection.certificates[index];
      return copyText((certificate && textOf(certificate)) ?? '');
    };
    return {
      page: inspectionPage(inspection, host.now(), host.label),
      actions: {
        unlock: () => this.#unlock(file),
        copyPem: copy(({ sha256 }) => container.certificates.find((each) => each.sha256 === sha256)?.pem),
        copySha256: copy(({ sha256 }) => sha256),
        copyPin: copy(({ pin }) => pin),
        use: (index) => {
          const use = inspection.certificates.flatMap(({ usedBy }) => usedBy)[index];
          return (
            use &&
            vscode.window.showTextDocument(vscode.Uri.file(use.file), {
              selection: new vscode.Range(use.line - 1, 0, use.line - 1, 0),
            })
          );
        },
      },
    };
  }
}
