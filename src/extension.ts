import type * as vscode from 'vscode';
import { registerCompletion } from './editor/completion';
import { registerEnvironments } from './editor/environments';
import { registerHover } from './editor/hover';
import { Inspector } from './editor/inspector';
import { Lenses } from './editor/lenses';
import { registerNavigation } from './editor/navigation';
import { registerOutline } from './editor/outline';
import { registerPaste } from './editor/paste';
import { Problems } from './editor/problems';
import { Testing } from './editor/testing';
import { CertificateTree } from './editor/tree';
import { Workbench } from './editor/workbench';

/** Only registers. Every file is read, and every library loaded, when a feature first needs it. */
export function activate(context: vscode.ExtensionContext): void {
  const workbench = new Workbench(context);
  const problems = new Problems(workbench);

  registerOutline(workbench);
  new Lenses(workbench);
  registerHover(workbench);
  registerCompletion(workbench);
  registerNavigation(workbench);
  registerPaste(workbench);
  registerEnvironments(workbench);

  new Testing(workbench);
  new CertificateTree(workbench);
  const inspector = new Inspector(workbench);
  workbench.offerCommands(async () =>
    (await import('./editor/deferred')).registerCommands(workbench, problems, inspector),
  );
}
