import * as vscode from 'vscode';
import { attempt, MtlsError } from '../base/error';
import { readText } from '../files/read';
import { findFiles, isInSkippedFolder } from '../files/walk';
import { parseGradually } from '../language/parser';
import type { RequestFile, RequestNode } from '../language/syntax';
import { conceal } from '../report/conceal';
import { logLines } from '../report/log';
import { COLOURED, PLAIN } from '../report/paint';
import { explanationLines, verdictOf } from '../report/text';
import type { Document } from '../runner/document';
import type { Exchange } from '../runner/exchange';
import { rowsOf, type TableRow } from '../runner/plan';
import type { Session } from '../runner/session';
import { isRequestFileName } from '../runner/uses';
import { LANGUAGE, rangeOf, requestEditor } from './documents';
import { record } from './results';
import type { Workbench } from './workbench';

/** A request, with the item of each exchange it makes: one per table row, or else its own. */
interface Case {
  request: RequestNode;
  parts: { item: vscode.TestItem; row?: TableRow }[];
}

const TYPING_PAUSE = 400;

/** Test Explorer: files, their requests, and the rows of identity tables. */
export class Testing {
  readonly #controller: vscode.TestController;
  readonly #profile: vscode.TestRunProfile;
  readonly #timers = new Map<string, NodeJS.Timeout>();

  constructor(private readonly workbench: Workbench) {
    const controller = (this.#controller = workbench.own(vscode.tests.createTestController('mtls', 'mTLS requests')));
    controller.resolveHandler = async (item) => void (await (item?.uri ? this.#read(item.uri) : this.#discover()));
    controller.refreshHandler = () => this.#discover();
    this.#profile = controller.createRunProfile(
      'Send',
      vscode.TestRunProfileKind.Run,
      async (request, token) => void (await workbench.attempt(() => this.#run(request, token))),
      true,
    );

    const onText = (text: vscode.TextDocument): unknown =>
      text.languageId === LANGUAGE && ['file', 'vscode-remote'].includes(text.uri.scheme) && this.#schedule(text.uri);
    const onFile = (uri: vscode.Uri): unknown =>
      isRequestFileName(uri.path) &&
      !isInSkippedFolder(vscode.workspace.asRelativePath(uri, false)) &&
      this.#schedule(uri);
    workbench.own(
      vscode.Disposable.from(
        vscode.workspace.onDidOpenTextDocument(onText),
        vscode.workspace.onDidChangeTextDocument(({ document }) => onText(document)),
        ...[workbench.watcher.onDidCreate, workbench.watcher.onDidChange, workbench.watcher.onDidDelete].map((event) =>
          event(onFile),
        ),
        { dispose: () => this.#timers.forEach(clearTimeout) },
      ),
    );
    vscode.workspace.textDocuments.forEach(onText);

    workbench.command('runAll', async (argument) => {
      const uri = argument instanceof vscode.Uri ? argument : requestEditor()?.document.uri;
      if (!uri) throw new MtlsError('usage', 'No request file is in view.', 'Open a .mtls file.');
      const tally = await this.#run(new vscode.TestRunRequest([this.#itemFor(uri)], undefined, this.#profile));
      void vscode.window.showInformationMessage(`${tally.passed} passed, ${tally.failed} failed.`);
      return tally;
    });
  }

  async #discover(): Promise<void> {
    for (const root of this.workbench.certificates.roots) {
      for (const file of await findFiles(root, isRequestFileName)) this.#itemFor(vscode.Uri.file(file));
    }
  }

  #schedule(uri: vscode.Uri): void {
    clearTimeout(this.#timers.get(uri.toString()));
    this.#timers.set(
      uri.toString(),
      setTimeout(() => void this.#read(uri), TYPING_PAUSE),
    );
  }

  #itemFor(uri: vscode.Uri): vscode.TestItem {
    const known = this.#controller.items.get(uri.toString());
    if (known) return known;
    const item = Object.assign(
      this.#controller.createTestItem(uri.toString(), vscode.workspace.asRelativePath(uri), uri),
      { canResolveChildren: true },
    );
    this.#controller.items.add(item);
    return item;
  }

  /** Brings a file's items up to date, from the editor's text if it is open. */
  async #read(uri: vscode.Uri): Promise<{ syntax: RequestFile; cases: Case[] } | undefined> {
    const open = vscode.workspace.textDocuments.find((text) => text.uri.toString() === uri.toString());
    const saved = uri.scheme === 'untitled' ? '' : await attempt(readText(uri.fsPath, uri.fsPath));
    if (saved instanceof MtlsError) return void this.#controller.items.delete(uri.toString());
    const syntax = await (open ? this.workbench.documents.syntaxOf(open) : parseGradually(saved));
    const cases: Case[] = [];
    this.#fill(
      this.#itemFor(uri),
      syntax.requests,
      (request) => [request.label, request.span.line],
      (item, request) => {
        const parts: Case['parts'] = [];
        this.#fill(
          item,
          rowsOf({ syntax }, request),
          (row) => [`${row.identity} ⇒ ${row.expected}`, row.directive.span.line],
          (child, row) => parts.push({ item: child, row }),
        );
        cases.push({ request, parts: parts.length > 0 ? parts : [{ item }] });
      },
    );
    return { syntax, cases };
  }

  /** Items are known by their labels, so that results stay with them when lines move. */
  #fill<T>(
    parent: vscode.TestItem,
    sources: T[],
    describe: (source: T) => [label: string, line: number],
    visit: (item: vscode.TestItem, source: T) => unknown,
  ): void {
    const repeats = new Map<string, number>();
    const items = sources.map((source) => {
      const [label, line] = describe(source);
      const id = `${label} ${repeats.set(label, (repeats.get(label) ?? 0) + 1).get(label)}`;
      const item = parent.children.get(id) ?? this.#controller.createTestItem(id, label, parent.uri);
      item.range = new vscode.Range(line, 0, line, 0);
      visit(item, source);
      return item;
    });
    parent.children.replace(items);
  }

  /** Like `mtls run`, it starts with no cookies and no captured values. */
  async #run(
    selection: vscode.TestRunRequest,
    token?: vscode.CancellationToken,
  ): Promise<{ passed: number; failed: number }> {
    const { workbench } = this;
    const [included, excluded] = [selection.include && new Set(selection.include), new Set(selection.exclude)];
    const lineage = (item: vscode.TestItem): vscode.TestItem[] => [item, ...(item.parent ? lineage(item.parent) : [])];
    const isWanted = (item: vscode.TestItem): boolean =>
      lineage(item).some((each) => included?.has(each) ?? true) && !lineage(item).some((each) => excluded.has(each));
    if (!included) await this.#discover();
    const files = new Set(
      included
        ? [...included].flatMap((item) => lineage(item).slice(-1))
        : Array.from(this.#controller.items, ([, item]) => item),
    );

    const run = this.#controller.createTestRun(selection);
    const tally = { passed: 0, failed: 0 };
    let items = new Map<string, vscode.TestItem>();
    const onExchange = (exchange: Exchange): void => {
      tally[exchange.passed ? 'passed' : 'failed']++;
      record(workbench, exchange);
      const item = items.get(keyOf(exchange.source?.line ?? 0, exchange.row?.line));
      if (item) this.#report(run, item, conceal(exchange));
    };
    const sendFile = async (session: Session, document: Document, cases: Case[]): Promise<void> => {
      items = new Map(
        cases.flatMap(({ request, parts }) =>
          parts.map(({ item, row }) => [keyOf(request.span.line, row?.directive.span.line), item] as const),
        ),
      );
      const wanted = cases
        .map(({ request, parts }) => ({ request, parts: parts.filter(({ item }) => isWanted(item)) }))
        .filter(({ parts }) => parts.length > 0);
      for (const { item } of wanted.flatMap(({ parts }) => parts)) run.enqueued(item);
      for (const { request, parts } of wanted) {
        if (session.options.signal?.aborted || session.hasSent(request)) continue;
        for (const { item } of parts) run.started(item);
        await session.run(
          document,
          request,
          parts.flatMap(({ row }) => row ?? []),
        );
      }
    };
    try {
      await workbench.inSession(
        token ?? run.token,
        { memory: undefined, keepConnections: true, onExchange },
        async (session) => {
          for (const file of files) {
            const read = file.uri && (await this.#read(file.uri));
            const document = file.uri && read && (await attempt(workbench.documents.load(file.uri, read.syntax)));
            if (document instanceof MtlsError) run.errored(file, new vscode.TestMessage(document.advice));
            else if (document && read) await sendFile(session, document, read.cases);
            tally.failed += Number(document instanceof MtlsError);
          }
        },
      );
    } finally {
      run.end();
    }
    return tally;
  }

  #report(run: vscode.TestRun, item: vscode.TestItem, exchange: Exchange): void {
    const { label } = this.workbench.host;
    const { passed, findings, expectations, timings, outcome } = exchange;
    run.appendOutput(`${logLines(exchange, { paint: COLOURED, label }).join('\r\n')}\r\n\r\n`, undefined, item);
    if (passed) return run.passed(item, timings.total);
    const at = (message: vscode.TestMessage, range = item.range): vscode.TestMessage =>
      Object.assign(message, { location: item.uri && range && new vscode.Location(item.uri, range) });
    const failures = expectations
      .filter((each) => !each.passed)
      .map(({ expected, actual, span }) =>
        at(
          vscode.TestMessage.diff(`Expected ${expected}, but got ${actual.slice(0, 100)}`, expected, actual),
          rangeOf(span),
        ),
      );
    const cause = findings.find(({ severity }) => severity === 'error');
    const explanation = [
      cause?.message ?? verdictOf(exchange),
      '',
      verdictOf(exchange),
      ...explanationLines(exchange, { paint: PLAIN, label }, true),
    ].join('\n');
    const messages = [
      ...(cause || failures.length === 0
        ? [at(new vscode.TestMessage(explanation), cause?.span && rangeOf(cause.span))]
        : []),
      ...failures,
    ];
    run[outcome === 'not-sent' ? 'errored' : 'failed'](item, messages, timings.total);
  }
}

function keyOf(requestLine: number, rowLine = -1): string {
  return `${requestLine} ${rowLine}`;
}
