import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';

/** Runs a script of the built sample app in a process of its own, from a folder with no configuration. */
export function runSample(script: string, env: Record<string, string> = {}) {
  const path = fileURLToPath(new URL(`../../sample-app/dist/${script}`, import.meta.url));
  const child = spawn(process.execPath, [path], {
    cwd: tmpdir(),
    env: { ...process.env, HOST: '', CAST_URL: '', PORT: '0', NO_COLOR: '1', ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);

  return {
    /** The exit code, or the signal that ended it. */
    exited,
    output: () => output,
    /** Waits until the output matches. */
    printed: (pattern: RegExp) =>
      new Promise<RegExpExecArray>((resolve, reject) => {
        const look = () => {
          const match = pattern.exec(output);
          if (match) resolve(match);
        };
        look();
        child.stdout.on('data', look);
        void exited.then(() => reject(new Error(`${script} ended without printing ${pattern}:\n${output}`)));
      }),
    stop() {
      child.kill();
      return exited;
    },
  };
}

/** Starts the built sample app on a free port. */
export async function startSample(env: Record<string, string> = {}) {
  const sample = runSample('main.js', env);
  const [, url] = await sample.printed(/catalogue is at (\S+)\s/);
  return { ...sample, url };
}
