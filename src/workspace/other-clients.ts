import type { DirectiveName } from '../language/directives';
import type { Text } from '../language/syntax';
import type { Json } from './json';
import type { Layer, Settings } from './layers';
import { readVariables } from './mtls-json';

function layerOf(origin: string, folders: string[], settings: Partial<Record<DirectiveName, string>>): Layer {
  const given = Object.entries(settings).filter(
    (entry): entry is [DirectiveName, string] => typeof entry[1] === 'string',
  );
  return { origin, folders, values: new Map<DirectiveName, Text[]>(given.map(([name, text]) => [name, [{ text }]])) };
}

/** REST Client's two settings, from a VS Code settings object. */
export function readRestClient(settings: Json, root: string): Settings {
  const top = settings.entries();
  const environments: Settings['environments'] = new Map();
  for (const [name, value] of top.get('rest-client.environmentVariables')?.entries() ?? [])
    environments.set(name, { variables: readVariables(value), layers: [] });
  const hostRules = Array.from(top.get('rest-client.certificates')?.entries() ?? [], ([key, value]) => {
    const field = (name: string): string | undefined => value.entries().get(name)?.text;
    const identity = field('pfx') ? { cert: field('pfx') } : { cert: field('cert'), key: field('key') };
    return {
      key,
      layer: layerOf(`"${key}" in rest-client.certificates`, [root], { ...identity, passphrase: field('passphrase') }),
    };
  });
  return { environments, hostRules };
}

/** JetBrains' `http-client.env.json`, or its private twin, whose values are all secret. */
export function readJetBrains(json: Json, fileName: string, folder: string): Settings {
  const environments: Settings['environments'] = new Map();
  for (const [name, value] of json.entries()) {
    if (!value.isObject) continue;
    const ssl = value.entries().get('SSLConfiguration')?.entries();
    const path = (field: string): string | undefined => {
      const entry = ssl?.get(field);
      return (entry?.isObject ? entry.entries().get('path') : entry)?.text;
    };
    const insecure = ssl?.get('verifyHostCertificate')?.boolean === false ? '' : undefined;
    const layer = layerOf(`the environment "${name}" in ${fileName}`, [folder], {
      cert: path('clientCertificate'),
      key: path('clientCertificateKey'),
      insecure,
    });
    environments.set(name, { variables: readVariables(value, fileName.includes('private')), layers: [layer] });
  }
  return { environments, hostRules: [] };
}
