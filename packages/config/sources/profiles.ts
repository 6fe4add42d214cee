import { quote, relaxed, type Problems } from '../../core/index.js';
import type { ConfigSources, Variables } from '../configuration.js';
import { LIMITS } from './limits.js';
import { pathText, SourceError, type Document, type Property } from './property.js';

const ON_PLATFORM = /^spring\.config\.activate\.oncloudplatform$/;
const ON_PROFILE = /^spring\.(config\.activate\.onprofile|profiles)(\.\d+)?$/;

/** The active profiles, of which the last wins. With none, Spring's `default` is active. */
export function activeProfiles(given: ConfigSources['profiles'], env: Variables, problems: Problems): string[] {
  const variable = env.RESILIENCE_PROFILES?.trim() ? 'RESILIENCE_PROFILES' : 'NODE_ENV';
  const names = [given ?? env[variable] ?? []].flat().flatMap((each) => String(each).split(','));
  const profiles = [...new Set(names.map((name) => name.trim()))].filter((name) => {
    if (!/[/\\\p{Cc}]/u.test(name)) return name !== '';
    const message = `expected a profile's name, such as 'qa', but got ${quote(name)}`;
    problems.errors.push({ source: given === undefined ? variable : 'profiles', message });
    return false;
  });
  return profiles.length > 0 ? profiles : ['default'];
}

/** Evaluates Spring's profile expressions: names with `!`, `&`, `|` and parentheses. A comma means `|`. */
function holds({ value, source }: Property, profiles: readonly string[]): boolean {
  const tokens = (String(value).match(/[!&|(),]|[^\s!&|(),]+/g) ?? []).reverse();
  const malformed = () => new SourceError("expected a profile expression such as 'qa' or 'prod & !eu'", source);
  const take = (...wanted: string[]) => wanted.includes(tokens.at(-1) ?? '') && tokens.pop() !== undefined;

  const operand = (depth: number): boolean => {
    const token = tokens.pop();
    if (token === undefined || '&|),'.includes(token) || depth > LIMITS.nesting) throw malformed();
    if (token === '!') return !operand(depth + 1);
    if (token !== '(') return profiles.includes(token);
    const result = expression(depth + 1);
    if (!take(')')) throw malformed();
    return result;
  };
  const expression = (depth: number): boolean => {
    let any = false;
    do {
      let all = operand(depth);
      while (take('&')) all = operand(depth) && all;
      any ||= all;
    } while (take('|', ','));
    return any;
  };

  const result = expression(0);
  if (tokens.length > 0) throw malformed();
  return result;
}

/** Whether a document applies: it has no conditions, or they hold. */
export function isActive(document: Document, profiles: readonly string[], env: Variables): boolean {
  const given = (key: RegExp): Property[] =>
    document.filter(
      ({ path, value }) =>
        path[0]!.text.toLowerCase() === 'spring' &&
        typeof value === 'string' &&
        value !== '' &&
        key.test(relaxed(pathText(path))),
    );
  const platform = env.KUBERNETES_SERVICE_HOST ? 'kubernetes' : 'none';
  if (given(ON_PLATFORM).some(({ value }) => relaxed(String(value)) !== platform)) return false;
  const conditions = given(ON_PROFILE);
  return conditions.length === 0 || conditions.some((condition) => holds(condition, profiles));
}
