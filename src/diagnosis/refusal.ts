import type { Transcript } from '../handshake/transcript';
import type { Evidence } from './evidence';
import type { FindingCode } from './finding';

/** A sign that the server turned down our certificate, or the lack of one. */
export interface Refusal {
  /** For the headline: "during the handshake (TLS 1.3, alert unknown_ca)". */
  manner: string;
  /** The sign itself, as evidence. */
  sign: string;
  /** The causes that the sign names. Empty when it is vague. */
  names: FindingCode[];
  /**
   * `certain`: it can only be about the certificate. `close` and `status` may have other reasons, and count only when
   * something is in fact wrong with the certificate.
   */
  strength: 'certain' | 'close' | 'status';
  /** The server hung up without a word. */
  silent?: boolean;
}

const DATES: FindingCode[] = ['client-cert-expired', 'client-cert-not-yet-valid'];
const ISSUER: FindingCode[] = ['client-chain-incomplete', 'client-issuer-not-accepted'];

/** Alerts that are about a certificate whatever else was seen (RFC 8446, 6.2). */
const CERTIFICATE_ALERTS: Partial<Record<string, FindingCode[]>> = {
  certificate_required: ['client-cert-missing'],
  no_certificate: ['client-cert-missing'],
  certificate_expired: DATES,
  certificate_revoked: ['client-cert-revoked'],
  unsupported_certificate: ['client-cert-wrong-usage'],
  unknown_ca: ISSUER,
  bad_certificate: [],
  certificate_unknown: [],
};

const VAGUE_ALERTS = ['handshake_failure', 'access_denied', 'decrypt_error', 'insufficient_security'];

/** IIS's `403.7` as a code, not as a number in someone's prose or data. */
function substatus(code: number): RegExp {
  const otherWord = String.raw`\b(?!\w*(?:error|http|iis|status|code|forbidden))\w+(?: |=|":\s*\[?)`;
  return new RegExp(String.raw`(?<![\d.$€£]|${otherWord})403\.${code}\b`, 'i');
}

/** Answers that servers give in place of an alert. */
const PAGES: { status: number; text?: RegExp; sign: string; names: FindingCode[] }[] = [
  {
    status: 400,
    text: /No required SSL certificate was sent/i,
    sign: 'No required SSL certificate was sent',
    names: ['client-cert-missing'],
  },
  { status: 400, text: /The SSL certificate error/i, sign: 'The SSL certificate error', names: [] },
  { status: 495, sign: 'certificate error', names: [] },
  { status: 496, sign: 'certificate required', names: ['client-cert-missing'] },
  { status: 403, text: substatus(7), sign: '403.7, certificate required', names: ['client-cert-missing'] },
  { status: 403, text: substatus(13), sign: '403.13, certificate revoked', names: ['client-cert-revoked'] },
  { status: 403, text: substatus(16), sign: '403.16, certificate untrusted or invalid', names: ISSUER },
  { status: 403, text: substatus(17), sign: '403.17, certificate expired or not yet valid', names: DATES },
];

/** A server that accepts us has more to say before it looks at the request: its Finished, a ticket, HTTP/2 settings. */
export function spokeAfterOurCertificate({ steps }: Transcript): boolean {
  const since = steps.slice(steps.findLastIndex(({ from, name }) => from === 'client' && name === 'Certificate'));
  return since.some(({ from, encrypted }) => from === 'server' && encrypted);
}

export function readRefusal({ transcript, failure, response, acceptsHandshake }: Evidence): Refusal | undefined {
  if (!transcript) return undefined;
  const version = transcript.version?.replace('v', ' ') ?? 'TLS';
  const { alert, requested, sent, completed } = transcript;

  if (response) {
    const { status, statusText, text, isWithheld } = response;
    const page = PAGES.find((known) => known.status === status && (known.text?.test(`${statusText} ${text}`) ?? true));
    const manner = `with an error page (${version}, HTTP ${status})`;
    if (page) {
      return { manner, sign: `the server answered ${status} "${page.sign}"`, names: page.names, strength: 'certain' };
    }
    const mayBeAboutUs =
      status === 401 || status === 403 || (status === 400 && (isWithheld || /certificate/i.test(text)));
    return mayBeAboutUs && requested
      ? { manner, sign: `the server answered ${status}`, names: [], strength: 'status' }
      : undefined;
  }

  const answered = requested === true && sent !== null;
  if (alert?.from === 'server') {
    const names = CERTIFICATE_ALERTS[alert.name];
    if (!answered && !(names && requested === null && transcript.version)) return undefined;
    const strength = names || VAGUE_ALERTS.includes(alert.name) ? 'certain' : 'close';
    return {
      manner: `during the handshake (${version}, alert ${alert.name})`,
      sign: `the server sent the alert ${alert.name}`,
      names: names ?? [],
      strength,
    };
  }
  if (!answered || alert || acceptsHandshake || failure?.kind !== 'closed' || failure.stage === 'body') {
    return undefined;
  }
  const sign = `the server closed the connection after our ${sent.length > 0 ? 'certificate' : 'empty Certificate message'}, with no alert`;
  return {
    manner: `${completed ? 'right after' : 'during'} the handshake (${version}, connection closed)`,
    sign,
    names: [],
    strength: spokeAfterOurCertificate(transcript) ? 'close' : 'certain',
    silent: true,
  };
}
