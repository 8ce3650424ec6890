import { join, resolve } from 'node:path';
import * as vscode from 'vscode';
import { attempt, MtlsError } from '../base/error';
import { kindOf } from '../files/read';
import { writeFiles } from '../files/write';
import { DEFAULT_PORT, STACKS } from '../server/policy';
import { TestServer } from '../server/server';
import { loadServerSetup, type ServerRequest } from '../server/setup';
import { SNIPPET_LANGUAGES, snippetFor } from '../server/snippets';
import { CONFIG_FILE } from '../workspace/mtls-json';
import { createPlaygroundPki, createSample, readSample, SAMPLE_FILE, SAMPLE_PORT } from '../workspace/playground';
import { requestEditor } from './documents';
import { inert } from './host';
import { pickWorkspaceFolder } from './picking';
import { choose } from './prompts';
import { settings } from './settings';
import type { Workbench } from './workbench';

const PLAYGROUND = 'mtls-playground';

/** The test server's life in the editor: its status-bar item, its log, and the playground around it. */
export class Serving {
  #server?: TestServer;
  #log?: vscode.OutputChannel;
  #item?: vscode.StatusBarItem;

  constructor(private readonly workbench: Workbench) {
    workbench.own({ dispose: () => void this.#server?.close() });
    workbench.command('setUpPlayground', () => this.#setUpPlayground());
    workbench.command('startServer', async () => {
      await this.#start(await serverRequest(workbench));
      this.#channel.show(true);
    });
    workbench.harmlessCommand('stopServer', () => this.#stop());
    workbench.harmlessCommand('showServerLog', () => this.#channel.show());
    workbench.harmlessCommand('showServerSetup', () => this.#showSetup());
  }

  get #channel(): vscode.OutputChannel {
    return (this.#log ??= this.workbench.own(vscode.window.createOutputChannel('mTLS Server')));
  }

  async #start(request: ServerRequest): Promise<TestServer> {
    const { host } = this.workbench;
    const setup = await loadServerSetup(request, host);
    await this.#stop();
    const server = (this.#server = await TestServer.start(setup, host, (line) =>
      this.#channel.appendLine(`${host.now().toTimeString().slice(0, 8)} ${line}`),
    ));
    const description = server.describe(host.label).join('\n');
    this.#channel.appendLine(description);
    const item = (this.#item ??= this.workbench.own(
      vscode.window.createStatusBarItem('mtls.server', vscode.StatusBarAlignment.Left),
    ));
    Object.assign(item, {
      name: 'mTLS test server',
      text: `$(radio-tower) mTLS :${server.port}`,
      tooltip: `${description}\nClick to stop it.`,
      command: 'mtls.stopServer',
    }).show();
    return server;
  }

  async #stop(): Promise<void> {
    if (!this.#server) return;
    await this.#server.close();
    this.#server = undefined;
    this.#item?.hide();
    this.#channel.appendLine('Stopped.');
  }

  async #showSetup(): Promise<void> {
    const { host } = this.workbench;
    const setup = this.#server?.setup ?? (await loadServerSetup(await serverRequest(this.workbench), host));
    const stack = await choose(
      'Show the set-up for',
      STACKS.map((value) => ({ label: value, value })),
    );
    await vscode.window.showTextDocument(
      await vscode.workspace.openTextDocument({
        language: SNIPPET_LANGUAGES[stack],
        content: await snippetFor(stack, setup, host),
      }),
    );
  }

  async #setUpPlayground(): Promise<void> {
    const { host, certificates, context } = this.workbench;
    const folder = join(
      vscode.workspace.workspaceFolders?.length ? await pickWorkspaceFolder() : context.globalStorageUri.fsPath,
      PLAYGROUND,
    );
    const file = join(folder, SAMPLE_FILE);
    certificates.touch(...(await createPlaygroundPki(folder, host)));
    certificates.include(folder);

    const sample = await readSample(folder, host);
    const wanted = sample?.port ?? DEFAULT_PORT;
    const start = (port: number): Promise<TestServer> => this.#start({ folder, configFile: null, overrides: { port } });
    const first = await attempt(start(wanted));
    const { port, url } = first instanceof MtlsError ? await start(0) : first;
    if (!sample) await createSample(folder, port, host);
    else if (port !== wanted) {
      await writeFiles([{ file, content: sample.text.replace(SAMPLE_PORT, String(port)) }], 'replace', host);
    }
    await vscode.window.showTextDocument(vscode.Uri.file(file), { viewColumn: vscode.ViewColumn.One, preview: false });
    void vscode.window.showInformationMessage(
      inert(`The test server is running on ${url}. Click Send above the first request.`),
    );
  }
}

/** Serves from the folder of the file in view if that has certificates of its own, else from the workspace folder. */
async function serverRequest(workbench: Workbench): Promise<ServerRequest> {
  const editor = requestEditor();
  const near = editor && workbench.documents.placeOf(editor.document.uri).folders[0];
  const isSelfContained = near && [settings.certificateFolder, CONFIG_FILE].some((name) => kindOf(resolve(near, name)));
  const folder = isSelfContained ? near : await pickWorkspaceFolder();
  return { folder, usualCertsFolder: settings.certificateFolder };
}
