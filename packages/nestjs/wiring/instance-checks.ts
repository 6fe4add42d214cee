import { looseName, type Configuration } from '../../config/index.js';
import { nearestName, quote, type PatternKey, type Problems, type RegistryChange } from '../../core/index.js';
import { ownTypes } from '../fallbacks/fit.js';
import { isPrimitiveType } from '../model/signature.js';
import { placeOf, type Usage } from './declarations.js';

const likelyMeant = (name: string, candidates: Iterable<string>): string | undefined =>
  nearestName(name, candidates, name.length > 5 ? 2 : 1);

/** A variable may be for an instance that code asks for later, so only a near miss is worth a warning. */
export function checkVariables(
  pattern: PatternKey,
  configuration: Configuration,
  instances: readonly string[],
  problems: Problems,
): void {
  const { onlyInVariables } = configuration.patterns[pattern];
  if (onlyInVariables.length === 0) return;
  const known = new Map(instances.map((name) => [looseName(name), name]));
  for (const { name, source } of onlyInVariables) {
    const similar = known.has(name) ? undefined : likelyMeant(name, known.keys());
    if (similar === undefined) continue;
    const message = `no instance has this name, so the variable does nothing; the nearest is ${quote(known.get(similar)!)}`;
    problems.warnings.push({ source, key: `${pattern}.instances.${name}`, message });
  }
}

/** Checks decorators against the instance that they will get from `change`. */
export function checkInstance(
  name: string,
  usages: readonly Usage[],
  change: RegistryChange,
  problems: Problems,
): void {
  const { catalogue } = change;
  const named = usages.find(({ use }) => use.name !== undefined);
  if (named && !catalogue.mentions(name)) {
    const similar = likelyMeant(name, catalogue.instances.keys());
    if (similar !== undefined) {
      const message = `${quote(name)} is not configured, but ${quote(similar)} is; correct the spelling, or list ${quote(name)} under instances too`;
      problems.warnings.push({ key: placeOf(named), message });
    }
  }
  const stateful = change.options.get(name)?.stateful === true;
  const keyed = usages.filter(({ use }) => stateful && use.key !== undefined);
  const other = keyed.find(({ method }) => method.member.key !== keyed[0]!.method.member.key);
  if (other) {
    const message = `shares the counts of ${quote(name)} with ${keyed[0]!.method.member.label}, so a key that fails there is given up here too; use two names, with one baseConfig`;
    problems.warnings.push({ key: placeOf(other), message });
  }
  for (const usage of usages.filter(({ use }) => use.pattern === 'retry')) {
    const key = placeOf(usage);
    if (!stateful && usage.use.key !== undefined) {
      problems.warnings.push({ key, message: 'key has no effect on a retry that is not stateful; add stateful: true' });
    }
    const takesObjects = ownTypes(usage.method.member.signature).some((type) => type && !isPrimitiveType(type));
    if (stateful && usage.use.key === undefined && takesObjects) {
      problems.errors.push({
        key,
        message: 'a stateful retry must recognise a redelivered message; add a key, as in key: (job: Job) => job.id',
      });
    }
  }
}
