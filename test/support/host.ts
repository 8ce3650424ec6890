import { labelWithin } from '../../src/files/paths';

/** A host whose user gives `answers`, in order. */
export function testHost({ folder = process.cwd(), answers = [], env = {}, now = undefined, confirms = true } = {}) {
  const stored = new Map();
  const [asked, warnings] = [[], []];
  return {
    stored,
    asked,
    warnings,
    env,
    now: () => now ?? new Date(),
    label: (file) => labelWithin(folder, file),
    ask: async (question) => (asked.push(question), answers.shift()),
    confirm: async (question) => (asked.push(question), confirms),
    warn: (message) => void warnings.push(message),
    passphrases: {
      recall: async (file) => stored.get(file),
      remember: async (file, passphrase) => void stored.set(file, passphrase),
    },
  };
}
