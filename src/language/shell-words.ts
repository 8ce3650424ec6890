import type { Located } from './syntax';

export interface Command {
  words: Located[];
  /** How many lines the command takes. */
  lines: number;
  unclosed: boolean;
}

const ESCAPES: Record<string, string> = { n: '\n', r: '\r', t: '\t' };

/**
 * Splits the command at the start of `lines` as a POSIX shell would; `$NAME` becomes a variable. Lines continue after `\`,
 * and after the `^` and backtick of Windows' shells. A backslash before a letter or digit stays, for Windows paths,
 * and in a Windows command a doubled quote is a quote.
 */
export function splitCommand(lines: readonly Located[]): Command {
  const words: Located[] = [];
  let word: Located | undefined;
  let quote = '';
  const isWindows = /^\s*curl\.exe\s|\^\s*$/i.test(lines[0]?.text ?? '');
  for (const [row, { text, span }] of lines.entries()) {
    const last = text.trimEnd().length - 1;
    let continues = false;
    for (let i = 0; i < text.length; i++) {
      const [character, next] = [text.charAt(i), text.charAt(i + 1)];
      continues = i === last && (quote ? quote === '"' && character === '\\' : '\\^`'.includes(character));
      if (continues) break;
      if (!quote && /\s/.test(character)) {
        word = undefined;
        continue;
      }
      if (!word && /[#|>]/.test(character)) return { words, lines: row + 1, unclosed: false };
      if (!word) words.push((word = { text: '', span: { line: span.line, start: i, end: i } }));
      if (isWindows && quote === '"' && character + next === '""') word.text += text.charAt(++i);
      else if (quote.endsWith(character)) quote = '';
      else if (!quote && (`"'`.includes(character) || character + next === "$'")) {
        quote = character === '$' ? "$'" : character;
        i += quote.length - 1;
      } else if (character === '\\' && quote === "$'") {
        const code = /^(?:x([\da-f]{2})|u([\da-f]{4}))/i.exec(text.slice(i + 1, i + 6));
        word.text += code ? String.fromCharCode(parseInt(code[1] ?? code[2] ?? '', 16)) : (ESCAPES[next] ?? next);
        i += code?.[0].length ?? 1;
      } else if (character === '\\' && quote !== "'" && (quote ? /["\\$`]/ : /\W/).test(next)) {
        word.text += text.charAt(++i);
      } else {
        const variable =
          character === '$' && !quote.includes("'") && !word.text.endsWith('{{')
            ? /^\$(?:\{(\w+)\}|([A-Z_][A-Z\d_]*)\b)/.exec(text.slice(i))
            : null;
        word.text += variable ? `{{$processEnv ${variable[1] ?? variable[2]}}}` : character;
        i += (variable?.[0].length ?? 1) - 1;
      }
      if (word.span.line === span.line) word.span.end = Math.min(i + 1, text.length);
    }
    if (continues) continue;
    if (!quote) return { words, lines: row + 1, unclosed: false };
    if (word) word.text += '\n';
  }
  return { words, lines: lines.length, unclosed: quote !== '' };
}

export function quoteWord(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
