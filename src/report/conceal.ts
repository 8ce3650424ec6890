import type { Headers } from '../base/headers';
import { isSecretName } from '../language/variables';
import type { Exchange } from '../runner/exchange';

export const MASK = '••••';

/** Shorter values would blot out ordinary words and numbers. */
const SHORTEST_SECRET = 4;
const SHORTEST_CREDENTIAL = 8;

/** The secret part of each header that has one. */
const SECRET_PARTS: [name: RegExp, part: RegExp][] = [
  [/^(proxy-)?authorization$/i, /(?<=^\S+\s+)\S.*|^\S+$/g],
  [/^cookie$/i, /(?<==)[^;]+/g],
  [/^set-cookie$/i, /(?<=^[^=;]*=)[^;]+/g],
];

function secretPart(name: string): RegExp | undefined {
  return SECRET_PARTS.find(([pattern]) => pattern.test(name))?.[1] ?? (isSecretName(name) ? /.+/g : undefined);
}

/** The exchange as logs and reports show it: credentials headers and secret variables masked, wherever they recur. */
export function conceal(exchange: Exchange): Exchange {
  const { request, response } = exchange;
  const sensitive = [...(request?.headers ?? []), ...(response?.headers ?? [])].filter(([name]) => secretPart(name));
  if (sensitive.length + exchange.secrets.length === 0) return exchange;
  const credentials = sensitive.flatMap(([name, value]) => value.match(secretPart(name) ?? /$^/) ?? []);
  const hide = masker([
    ...exchange.secrets.filter(({ length }) => length >= SHORTEST_SECRET),
    ...credentials.filter(({ length }) => length >= SHORTEST_CREDENTIAL),
  ]);
  const hideHeaders = (headers: Headers): Headers =>
    headers.map(([name, value]) => {
      const part = secretPart(name);
      return [name, part ? value.replace(part, MASK) : exchange.secrets.includes(value) && value ? MASK : hide(value)];
    });
  return {
    ...exchange,
    secrets: [],
    findings: exchange.findings.map((each) => ({
      ...each,
      message: hide(each.message),
      evidence: each.evidence.map(hide),
    })),
    expectations: exchange.expectations.map((each) => ({
      ...each,
      expected: hide(each.expected),
      actual: hide(each.actual),
    })),
    redirects: exchange.redirects.map((each) => ({ ...each, url: hide(each.url) })),
    request: request && {
      ...request,
      url: hide(request.url),
      headers: hideHeaders(request.headers),
      body: hide(request.body),
    },
    response: response && {
      ...response,
      headers: hideHeaders(response.headers),
      text: response.text && hide(response.text),
    },
  };
}

function masker(secrets: string[]): (text: string) => string {
  const spellings = secrets.flatMap((secret) => {
    const wellFormed = Buffer.from(secret).toString();
    return [
      secret,
      JSON.stringify(secret).slice(1, -1),
      encodeURIComponent(wellFormed),
      ...[encodeURIComponent, encodeURI].map((encode) => encode(wellFormed).replaceAll("'", '%27')),
      encodeURI(wellFormed),
      ...inUrls(secret),
    ];
  });
  const longestFirst = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return (text) => longestFirst.reduce((result, secret) => result.replaceAll(secret, MASK), text);
}

/** A URL escapes other characters in its path than in its query. */
function inUrls(secret: string): string[] {
  const leads = ['https://host/x', 'https://host/?x'];
  return leads
    .map((lead) => new URL(lead + secret).href.slice(lead.length))
    .filter(({ length }) => length >= SHORTEST_SECRET);
}
