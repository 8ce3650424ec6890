import * as vscode from 'vscode';
import type { Remedy } from '../diagnosis/finding';
import { IDENTITY_DIRECTIVES } from '../language/directives';
import { directivesNamed, type RequestFile, type RequestNode } from '../language/syntax';

/**
 * The edit that puts a remedy into a request. `identityPath` is the identity in use, for when a chain has to be added
 * to one that the file does not name.
 */
export function remedyEdit(
  uri: vscode.Uri,
  file: RequestFile,
  request: RequestNode,
  remedy: Remedy,
  identityPath?: string,
): vscode.WorkspaceEdit {
  const edit = new vscode.WorkspaceEdit();
  const insert = (line: number, ...directives: [string, string | undefined][]): void =>
    edit.insert(
      uri,
      new vscode.Position(line, 0),
      directives.map(([name, value]) => (value ? `# @${name} ${value}\n` : '')).join(''),
    );
  const { directive, value, key } = remedy;
  const here = request.span.line;

  if (directive === 'chain') {
    const [owner] = [request, file].flatMap((block) =>
      block.directives.filter(({ name }) => name === 'cert' || name === 'as'),
    );
    if (owner) insert(Math.min(owner.span.line + 1, here), ['chain', value]);
    else insert(here, ['cert', identityPath], ['chain', value]);
  } else if (directive === 'ca') {
    // The request's own @ca lines take the place of the file's, so those are repeated.
    const inherited = directivesNamed(request, 'ca').length > 0 ? [] : directivesNamed(file, 'ca');
    insert(here, ...inherited.map((each): [string, string] => ['ca', each.value.text]), ['ca', value]);
  } else {
    const replaced = directive === 'cert' ? IDENTITY_DIRECTIVES : [directive];
    for (const { name, span } of request.directives) {
      // Options of a curl command count as directives too, but have no line to themselves.
      if (replaced.includes(name) && span.line < here) {
        edit.delete(uri, new vscode.Range(span.line, 0, span.line + 1, 0));
      }
    }
    insert(here, [directive, value], ['key', key]);
  }
  return edit;
}

export function remedyTitle({ directive, value }: Remedy): string {
  return (
    { cert: `Switch identity to ${value}`, tls: `Use TLS ${value}` }[directive as string] ??
    `Add @${directive} ${value}`
  );
}
