import type { DirectiveName } from '../language/directives';
import type { Text } from '../language/syntax';
import type { Binding } from '../language/variables';

/** TLS and transport settings from one place: a request, a file, an environment or a host rule. */
export interface Layer {
  /** Completes "chosen by …". */
  origin: string;
  /** Where its relative paths start, nearest first. */
  folders: readonly string[];
  /** An empty list turns a setting off, overriding weaker layers. */
  values: ReadonlyMap<DirectiveName, readonly Text[]>;
}

export interface Environment {
  variables: Map<string, Binding>;
  /** Strongest first. */
  layers: Layer[];
}

export interface HostRule {
  /** `host`, `host:port`, `*.domain` or `host:*`. */
  key: string;
  layer: Layer;
}

/** What one configuration file contributes. */
export interface Settings {
  environments: Map<string, Environment>;
  hostRules: HostRule[];
}

export const SHARED = '$shared';
