import type * as vscode from 'vscode';
import { registerAuditing } from './editor/auditing';
import { registerCompletion } from './editor/completion';
import { registerCurl } from './editor/curl';
import { registerEnvironments } from './editor/environments';
import { registerGenerate } from './editor/generate';
import { registerHover } from './editor/hover';
import { Inspector } from './editor/inspector';
import { Lenses } from './editor/lenses';
import { registerLifeCycle } from './editor/life-cycle';
import { registerNavigation } from './editor/navigation';
import { registerOutline } from './editor/outline';
import { registerProbing } from './editor/probing';
import { Problems } from './editor/problems';
import { registerSending } from './editor/sending';
import { Serving } from './editor/serving';
import { registerSigning } from './editor/signing';
import { Testing } from './editor/testing';
import { CertificateTree } from './editor/tree';
import { registerTreeActions } from './editor/tree-actions';
import { registerTrustStore } from './editor/trust-store';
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
  registerEnvironments(workbench);
  registerCurl(workbench);

  registerSending(workbench, problems);
  new Testing(workbench);
  registerProbing(workbench);
  registerAuditing(workbench);
  new Serving(workbench);

  new CertificateTree(workbench);
  registerTreeActions(workbench);
  new Inspector(workbench);
  registerGenerate(workbench);
  registerLifeCycle(workbench);
  registerTrustStore(workbench);
  registerSigning(workbench);
}
