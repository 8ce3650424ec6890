import { uniqueBy } from '../base/collections';
import { authorityOf } from '../transport/endpoint';
import { explainRefusal, ownFaults } from './client';
import { explainFailure } from './connection';
import type { Evidence } from './evidence';
import type { Finding } from './finding';
import { lateRequest, notices } from './notices';
import { readRefusal } from './refusal';
import { crlWarnings, serverFaults } from './server';

export type Outcome = 'response' | 'rejected' | 'failed' | 'not-sent';

export interface Diagnosis {
  outcome: Outcome;
  /** Who ended it and when, for an exchange that did not end in a response. */
  headline?: string;
  /** The root cause first. */
  findings: Finding[];
}

const SEVERITIES: Finding['severity'][] = ['error', 'warning', 'info'];

/** From what was observed to what it means. Pure: the same evidence always gives the same findings. */
export function diagnose(evidence: Evidence): Diagnosis {
  const { identity, trust } = evidence.endpoint;
  const aboutServer = serverFaults(evidence);
  const isFatal = ({ code }: Finding): boolean => !trust.insecure || code === 'pin-mismatch';
  const distrust = evidence.failure?.kind === 'cancelled' ? [] : aboutServer.filter(isFatal);
  const { outcome, headline, findings } = rootCause(evidence, distrust);

  const asWarning = (each: Finding): Finding => ({ ...each, severity: 'warning' });
  const latent = [
    ...aboutServer.filter((fault) => !isFatal(fault)),
    ...(identity ? ownFaults(evidence, [identity.certificate, ...identity.chain]) : []),
  ];
  const all = uniqueBy(
    [...findings, ...latent.map(asWarning), ...crlWarnings(evidence), ...notices(evidence)],
    ({ code }) => code,
  );
  return {
    outcome,
    headline,
    findings: all.sort((a, b) => SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity)),
  };
}

function rootCause(evidence: Evidence, distrust: Finding[]): Diagnosis {
  const { failure, endpoint } = evidence;
  const server = authorityOf(endpoint.url);
  const refusal = readRefusal(evidence);
  const reasons = refusal ? explainRefusal(evidence, refusal) : [];
  const late = lateRequest(evidence);
  if (late) reasons.unshift(late);

  // The word of a server we do not trust counts for nothing, even when its refusal came first.
  if (distrust.length > 0) {
    return {
      outcome: 'failed',
      headline: `refused by this client: ${server} could not be verified`,
      findings: [...distrust, ...reasons],
    };
  }
  if (refusal && reasons.length > 0 && refusal.strength !== 'status') {
    return { outcome: 'rejected', headline: `rejected by ${server} ${refusal.manner}`, findings: reasons };
  }
  if (!failure) return { outcome: 'response', findings: reasons };

  const findings = [explainFailure(evidence, failure), ...reasons];
  if (failure.stage === 'setup') return { outcome: 'not-sent', headline: 'not sent', findings };
  const headline =
    failure.kind === 'cancelled'
      ? 'cancelled'
      : `${failure.stage === 'body' ? 'incomplete response' : 'no response'} from ${server}`;
  return { outcome: 'failed', headline, findings };
}
