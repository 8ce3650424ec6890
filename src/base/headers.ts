/** HTTP header fields in wire order. Names keep their case and may repeat. */
export type Headers = readonly (readonly [name: string, value: string])[];

export function headerValues(headers: Headers, name: string): string[] {
  const values: string[] = [];
  for (const [key, value] of headers) {
    if (key.length === name.length && key.toLowerCase() === name.toLowerCase()) values.push(value);
  }
  return values;
}

export function headerValue(headers: Headers, name: string): string | undefined {
  const values = headerValues(headers, name);
  return values.length > 0 ? values.join(', ') : undefined;
}

export function withoutHeaders(headers: Headers, ...names: string[]): Headers {
  const dropped = new Set(names.map((name) => name.toLowerCase()));
  return headers.filter(([name]) => !dropped.has(name.toLowerCase()));
}

export function withHeader(headers: Headers, name: string, value: string): Headers {
  return [...withoutHeaders(headers, name), [name, value]];
}

/** RFC 9110, 5.6.2. */
export function isToken(text: string): boolean {
  return /^[\w!#$%&'*+.^`|~-]+$/.test(text);
}
