import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DOMParser, onErrorStopParsing } from '@xmldom/xmldom';
import { DIRECTIVES } from '../../src/language/directives';
import { tempFolder, writeTree } from '../support/cleanup';
import { nodeServer } from '../support/node-servers';
import { workspace } from '../support/pki';
import { mtls, ROOT, serve } from '../support/programs';

describe('the examples', () => {
  it('pass against mtls serve, with a grid of who got in and a JUnit report that parses', async () => {
    const folder = tempFolder();
    cpSync(join(ROOT, 'examples'), folder, {
      recursive: true,
      filter: (path) => !/certs|requests/.test(path.slice(ROOT.length)),
    });
    await mtls(folder, 'init');
    const { code, stdout } = await mtls(folder, `run . --var base=${(await serve(folder)).url} --junit report.xml`);
    assert.equal(code, 0, stdout);
    assert.match(stdout, /✓ Who may order\?\n +identity +expected +observed\n +✓ certs\/alice\.crt +200 +200\n/);
    const report = new DOMParser({ onError: onErrorStopParsing }).parseFromString(
      readFileSync(join(folder, 'report.xml'), 'utf8'),
      'text/xml',
    );
    assert.equal(report.getElementsByTagName('testcase').length, 11);
  });
});

describe('the language reference', () => {
  const page = readFileSync(join(ROOT, 'docs', 'language.md'), 'utf8');

  it('has examples that all pass', async () => {
    const examples = Array.from(page.matchAll(/```mtls\n(.*?)```/gs), ([, text], i) => [`docs/${i}.mtls`, text]);
    const folder = tempFolder(Object.fromEntries(examples));
    await mtls(folder, 'init');
    const { code, stdout, stderr } = await mtls(folder, `run docs --var base=${(await serve(folder)).url}`);
    assert.deepEqual([code, stderr], [0, ''], stdout);
  });

  it('mentions every directive', () => {
    assert.deepEqual(
      Object.keys(DIRECTIVES).filter((name) => !page.includes(`\`@${name}`)),
      [],
    );
  });
});

describe('files as people save them', () => {
  const SAVED = {
    'a byte-order mark': (text) => `\ufeff${text}`,
    'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
    'big-endian UTF-16 with no mark': (text) => Buffer.from(text, 'utf16le').swap16(),
    CRLF: (text) => text.replaceAll('\n', '\r\n'),
    'Windows-1252': (text) => Buffer.from(text.replaceAll('€', '\x80'), 'latin1'),
    'tabs and trailing spaces': (text) => text.replace(/^(?!\{\{).*$/gm, (line) => `${line.replace(' ', '\t')} \t`),
  };
  for (const [how, save] of Object.entries(SAVED)) {
    it(`request, mtls.json and .env give the same with ${how}`, async () => {
      const { url, seen } = await nodeServer();
      const files = {
        'a.mtls': `@a = ä€\n\n###\n# @cert certs/alice.crt\nPOST ${url}/x\nX-Plain: 1\n\n{{a}} {{b}} {{$dotenv c}}\n`,
        'mtls.json': '{ "environments": { "$shared": { "ca": "certs/root.crt",\n"variables": { "b": "ö€" } } } }\n',
        '.env': 'c = ü€\n',
      };
      const folder = writeTree(
        await workspace(),
        Object.fromEntries(Object.entries(files).map(([name, text]) => [name, save(text)])),
      );
      const { code, stderr } = await mtls(folder, 'run a.mtls');
      assert.deepEqual(
        [code, seen.map((each) => [each.client, each.url, each.headers['x-plain'], each.body])],
        [0, [['alice', '/x', '1', 'ä€ ö€ ü€']]],
      );
      assert.deepEqual(
        stderr.match(/\S+(?= is not UTF-8, and was read as Windows-1252)/g),
        how === 'Windows-1252' ? Object.keys(files) : null,
      );
    });
  }
});
