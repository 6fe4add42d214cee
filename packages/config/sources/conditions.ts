import { relaxed } from '../../core/index.js';
import type { Variables } from '../configuration.js';
import { LIMITS } from './limits.js';
import { pathText, SourceError, type Document, type Property } from './property.js';

const ON_PLATFORM = /^spring\.config\.activate\.oncloudplatform$/;
const ON_PROFILE = /^spring\.(config\.activate\.onprofile|profiles)(\.\d+)?$/;

const conditionsOf = (document: Document, key: RegExp): Property[] =>
  document.filter(
    ({ path, value }) =>
      path[0]!.text.toLowerCase() === 'spring' &&
      typeof value === 'string' &&
      value !== '' &&
      key.test(relaxed(pathText(path))),
  );

/** The profiles that a document's condition speaks of. */
export const profilesNamedBy = (document: Document): [profile: string, source: string][] =>
  conditionsOf(document, ON_PROFILE).flatMap(({ value, source }) =>
    (String(value).match(/[^\s!&|(),]+/g) ?? []).map((name): [string, string] => [name, source]),
  );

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

/** Whether a document applies: it has no conditions, or they hold. Until the profiles are known, none about them does. */
export function isActive(document: Document, profiles: readonly string[] | undefined, env: Variables): boolean {
  const platform = env.KUBERNETES_SERVICE_HOST ? 'kubernetes' : 'none';
  if (conditionsOf(document, ON_PLATFORM).some(({ value }) => relaxed(String(value)) !== platform)) return false;
  const conditions = conditionsOf(document, ON_PROFILE);
  return conditions.length === 0 || conditions.some((condition) => profiles && holds(condition, profiles));
}
