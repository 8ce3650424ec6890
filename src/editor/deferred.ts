// All that only a command, a test run or a certificate's page needs. It is half the code, and activation reads none of it.
import { registerAuditing } from './auditing';
import { registerCurl } from './curl';
import { registerExporting } from './exporting';
import { registerGenerate } from './generate';
import type { Inspector } from './inspector';
import { registerLifeCycle } from './life-cycle';
import { registerProbing } from './probing';
import type { Problems } from './problems';
import { registerSending } from './sending';
import { Serving } from './serving';
import { registerSigning } from './signing';
import { registerSigningRequests } from './signing-requests';
import { registerTreeActions } from './tree-actions';
import { registerTrustStore } from './trust-store';
import type { Workbench } from './workbench';

export { Session } from '../runner/session';
export { inspectionScreen } from './inspection';
export { runTests } from './test-run';

export function registerCommands(workbench: Workbench, problems: Problems, inspector: Inspector): void {
  registerSending(workbench, problems);
  registerCurl(workbench);
  registerProbing(workbench);
  registerAuditing(workbench);
  new Serving(workbench);
  registerTreeActions(workbench, inspector);
  registerGenerate(workbench);
  registerSigningRequests(workbench);
  registerLifeCycle(workbench);
  registerExporting(workbench);
  registerTrustStore(workbench);
  registerSigning(workbench);
}
