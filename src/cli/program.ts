import { Command } from 'commander';
import { version } from '../../package.json';
import { addRun } from './run';
import type { Terminal } from './terminal';

/** `wanted` is the first argument. `run` is started often, so it is spared setting up the other commands. */
export async function createProgram(wanted: string | undefined, terminal: Terminal): Promise<Command> {
  const program = new Command('mtls')
    .description('Call APIs behind client certificates, and learn why when they refuse.')
    .version(version)
    .exitOverride()
    .addHelpText(
      'after',
      '\nStart with "mtls init". Exit codes: 0 all passed, 1 something failed, 2 the call or a file is wrong.',
    );
  if (wanted === 'run') addRun(program, terminal);
  else (await import('./commands')).addCommands(program, terminal);
  return program;
}
