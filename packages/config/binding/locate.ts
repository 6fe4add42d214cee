import type { ConfigProblem } from '../../core/index.js';
import type { BoundModule } from './binder.js';
import type { ModuleKey } from './vocabulary.js';

/**
 * Adds the source to a problem that a registry found. An inherited value is reported under the config
 * that sets it, so that it is listed once and not for every instance.
 */
export function locate(modules: Readonly<Record<ModuleKey, BoundModule>>, problem: ConfigProblem): ConfigProblem {
  const [, module = '', section, path = ''] = /^(\w+)\.(configs|instances)\.(.+)$/s.exec(problem.key ?? '') ?? [];
  if (problem.source !== undefined || !Object.hasOwn(modules, module)) return problem;
  const { entries } = modules[module as ModuleKey];
  // Names and options can both have dots, so each dot is tried as the end of the name.
  for (let dot = path.lastIndexOf('.'); dot > 0; dot = path.lastIndexOf('.', dot - 1)) {
    const [name, option] = [path.slice(0, dot), path.slice(dot + 1)];
    const origin =
      section === 'configs' ? entries.configs.get(name)?.origins.get(option) : entries.originOf(name, option);
    if (origin) return { ...problem, ...origin };
  }
  return problem;
}
