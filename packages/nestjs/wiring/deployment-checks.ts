import * as nest from '@nestjs/common';
import {
  checkErrorNames,
  checkNamedFiles,
  describeSearch,
  KEEP_NAMES,
  libraryIsMinified,
  looseName,
  overlookedFiles,
  type Configuration,
} from '../../config/index.js';
import { propertyOf, quote, type PatternKey, type Problems, type RegistryChange } from '../../core/index.js';
import { classNameOf } from '../model/members.js';
import type { Usage } from './declarations.js';

/** One pattern as it is about to be: its decorators, and the instances that they will get. */
export interface PatternPlan {
  readonly pattern: PatternKey;
  readonly usages: readonly Usage[];
  readonly change: RegistryChange;
}

const MOST_NAMED = 5;

/** Minifiers give names of up to three characters. One that reads as a word, such as `Api`, is somebody's own. */
function inRenamedClass({ method }: Usage): boolean {
  const name = classNameOf(method.prototype);
  return name === 'Anonymous' || (name.length <= 3 && !/^[A-Z](?:[a-z]{2}|[A-Z]{2})$/.test(name));
}

/** Nest's own exceptions keep their names when Nest is left out of the bundle. */
const isNestClass = (name: string): boolean => propertyOf(propertyOf(nest, name), 'name') === name;

/** Settings under `Class.method` that a method of a renamed class was meant to get. */
function checkMethodNames(
  { pattern, usages, change }: PatternPlan,
  configuration: Configuration,
  problems: Problems,
): void {
  const renamed = usages.filter((usage) => usage.use.name === undefined && inRenamedClass(usage));
  if (renamed.length === 0) return;
  const { registry, onlyInVariables } = configuration.patterns[pattern];
  const used = new Set(usages.map(({ instanceName }) => looseName(instanceName)));
  const unused = [...change.catalogue.instances.keys(), ...Object.keys(registry.configs ?? {})].filter(
    (name) => !used.has(looseName(name)),
  );
  for (const { method, instanceName } of renamed) {
    const key = String(method.member.key);
    const told = (fix: string): string =>
      `applies to nothing: the application is minified, and the instance of ${key}() is now called ${quote(instanceName)}; ${fix}, or ${KEEP_NAMES}`;
    for (const name of unused.filter((each) => each.endsWith(`.${key}`))) {
      const section = change.catalogue.instances.has(name) ? 'instances' : 'configs';
      const message = told(`give the decorator name: ${quote(name)}`);
      problems.notices.push({ key: `${pattern}.${section}.${name}`, message });
    }
    for (const { name, source } of onlyInVariables) {
      if (!used.has(name) && name.endsWith(looseName(key)))
        problems.notices.push({ source, message: told('give the decorator a name') });
    }
  }
}

/** Decorators name instances, and the file that should configure them has been left behind. */
function checkSettingsFound(plans: readonly PatternPlan[], configuration: Configuration, problems: Problems): void {
  const { search, files, filesRead } = configuration;
  // With `file: []` the application says that it has no files.
  if (files.length === 0 || problems.errors.length > 0 || (search.found && filesRead.length > 0)) return;
  const unconfigured = plans.flatMap(({ usages, change }) =>
    usages.filter(({ use, instanceName }) => use.name !== undefined && !change.catalogue.mentions(instanceName)),
  );
  const names = [...new Set(unconfigured.map(({ instanceName }) => quote(instanceName)))];
  if (names.length === 0) return;
  const overlooked = overlookedFiles(configuration);
  if (search.found && overlooked.length === 0) return;
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  const message =
    `No settings were found for ${names.slice(0, MOST_NAMED).join(', ')}${more}, so decorators' options and the defaults apply. ` +
    `${describeSearch(configuration, overlooked)} If there is meant to be no file, say so with file: [].`;
  problems.notices.push({ message });
}

/** Notices what a build or a deployment has taken away: the files, or the names of classes. */
export function checkDeployment(plans: readonly PatternPlan[], configuration: Configuration, problems: Problems): void {
  checkNamedFiles(configuration, problems);
  checkSettingsFound(plans, configuration, problems);
  const usages = plans.flatMap((plan) => plan.usages);
  if (!libraryIsMinified() && !(usages.length > 0 && usages.every(inRenamedClass))) return;
  for (const plan of plans) {
    checkErrorNames(plan.pattern, configuration, plan.change.options, problems, isNestClass);
    checkMethodNames(plan, configuration, problems);
  }
}
