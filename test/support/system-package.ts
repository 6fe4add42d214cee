// `describe` and `it` are Jest's globals here, because bench/ loads the launchers of test/servers outside Jest.
import systemPackages from '../../scripts/system-packages.cjs';

export type Program =
  'redis-server' | 'chromium' | 'promtool' | 'prometheus' | 'postgres' | 'rabbitmq-server' | 'nginx';

const missing = (program: Program) => `${program} is missing. Install it: ${systemPackages.installLine(program)}`;

/** Where the program is. It throws if it is missing, so call it inside a hook or a test. */
export function pathOf(program: Program): string {
  const path = systemPackages.find(program);
  if (!path) throw new Error(missing(program));
  return path;
}

/** A `describe` for suites that need a program. Without it they skip, or fail under CI. */
export function describeWith(program: Program): (name: string, suite: () => void) => void {
  if (systemPackages.find(program)) return describe;
  return (name) => {
    if (process.env.CI) {
      it(name, () => Promise.reject(new Error(`CI must not skip this suite. ${missing(program)}`)));
    } else {
      process.stderr.write(`Skipping "${name}": ${missing(program)}\n`);
      it.skip(name, () => undefined);
    }
  };
}
