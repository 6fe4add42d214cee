import {
  expectationOf,
  isRecord,
  mismatch,
  parseAnyForm,
  parseValue,
  Problems,
  quote,
  type OptionDescription,
} from '../../core/index.js';
import { PlaceholderError, type Placeholders } from '../sources/placeholders.js';
import type { Property, Segment } from '../sources/property.js';
import type { Names, Place } from './names.js';

/** A property that belongs to an option, with the steps of its key beneath the option's own. */
export interface Part extends Omit<Property, 'path'> {
  readonly rest: readonly Segment[];
}

/** A value that a decorator gives has no source. */
type Written = Omit<Part, 'source'> & { readonly source?: string };

const isBlank = (value: unknown): boolean => value === null || (typeof value === 'string' && value.trim() === '');

/** Null, blank text, or a list or object with nothing in it. */
export function isEmpty(value: unknown): boolean {
  return isBlank(value) || (typeof value === 'object' && Object.keys(value!).length === 0);
}

const isIndex = ({ rest }: Written): boolean => rest.length === 1 && /^\d+$/.test(rest[0]!.text);

/** Turns what was written for an option into its value. Undefined means none: it was blank, or a filed mistake. */
export class Values {
  constructor(
    private readonly placeholders: Placeholders,
    readonly names: Names,
    private readonly problems: Problems,
  ) {}

  read(option: OptionDescription, key: string, written: readonly Written[]): unknown {
    if (option.lenient) {
      return new Values(this.placeholders, this.names, new Problems()).read(
        { ...option, lenient: false },
        key,
        written,
      );
    }
    const parts = this.distinct(key, written);
    const whole = parts.find(({ rest }) => rest.length === 0);
    const origin = { key, source: parts[0]!.source };
    if (whole && parts.length > 1) return this.refuse(origin, 'is set both as one value and in parts; keep one');
    if (option.type === 'errors' && (whole || parts.every(isIndex))) return this.list(option, key, parts);
    if (whole) return this.single(option, whole.value, origin);
    if (option.type === 'duration' && parts.every((part) => part.rest.length === 1 && !isIndex(part))) {
      const units = parts.map(({ rest, value }) => [rest[0]!.text, this.filled(value, origin)] as const);
      if (units.some(([, amount]) => amount === undefined)) return undefined;
      return this.single(option, Object.fromEntries(units), origin);
    }
    return this.refuse(origin, mismatch(option, parts.every(isIndex) ? [] : {}));
  }

  /** Two spellings of one key can hide a duplicate from the parser. */
  private distinct(key: string, parts: readonly Written[]): readonly Written[] {
    if (parts.length === 1) return parts;
    const own = parts.filter(({ merged }) => !merged);
    const byKey = new Map<string, Written>();
    for (const part of own.length > 0 ? own : parts) {
      const rest = part.rest.map(({ text }) => text).join('.');
      const first = byKey.get(rest);
      if (first && !part.merged && first.value !== part.value) {
        this.refuse({ key, source: part.source }, `duplicate key, first at ${first.source}; keep one`);
      } else byKey.set(rest, part);
    }
    return [...byKey.values()];
  }

  private single(option: OptionDescription, written: unknown, origin: Place): unknown {
    const value = this.filled(written, origin);
    if (written === null) this.problems.warnings.push({ ...origin, message: 'has no value, so it is ignored' });
    if (value === undefined || isBlank(value)) return undefined;
    if (typeof value === 'function' && option.perCall) return value;
    if (typeof value === 'string' && option.type === 'function') return this.names.predicate(value, origin);
    const parsed = parseAnyForm(option, option.type === 'string' && typeof value === 'number' ? String(value) : value);
    if (parsed !== undefined) return parsed;
    if (option.type === 'group' && isRecord(value) && isEmpty(value)) return {};
    // What a placeholder gives is some other key's value, and may be a secret.
    if (typeof written === 'string' && written.includes('${')) {
      return this.refuse(origin, `expected ${expectationOf(option)}, but ${quote(written)} gives something else`);
    }
    return this.refuse(origin, mismatch(option, value));
  }

  private list(option: OptionDescription, key: string, parts: readonly Written[]): unknown {
    const indexOf = ({ rest }: Written) => Number(rest[0]?.text ?? 0);
    const ordered = parts.toSorted((a, b) => indexOf(a) - indexOf(b));
    const gap = ordered.findIndex((part, i) => indexOf(part) !== i);
    if (gap >= 0)
      return this.refuse(
        { key, source: ordered[gap]!.source },
        `the list has no item [${gap}]; number the items from 0, without gaps`,
      );

    const matchers = ordered.flatMap(({ value, source }) =>
      (Array.isArray(value) ? Array.from<unknown>(value) : [value]).flatMap((item) =>
        this.matchers(option, item, { key, source }),
      ),
    );
    return matchers.includes(undefined) ? undefined : matchers;
  }

  /** The matchers for one item, which as text may name several. A mistake shows as undefined among them. */
  private matchers(option: OptionDescription, item: unknown, origin: Place): readonly unknown[] {
    if (item === null) return [];
    if (typeof item !== 'string')
      return parseValue(option, [item]) ? [item] : [this.refuse(origin, mismatch(option, [item]))];
    const text = this.filled(item, origin) as string | undefined;
    if (text === undefined) return [undefined];
    const names = text.split(/[,\n]/).map((name) => name.trim());
    return names
      .filter((name) => name !== '')
      .flatMap((name): readonly unknown[] => this.names.matchers(name, origin) ?? [undefined]);
  }

  private filled(value: unknown, origin: Place): unknown {
    try {
      return typeof value === 'string' ? this.placeholders.resolve(value).trim() : value;
    } catch (error) {
      if (!(error instanceof PlaceholderError)) throw error;
      return this.refuse(origin, error.message);
    }
  }

  private refuse(origin: Place, message: string): undefined {
    this.problems.errors.push({ ...origin, message });
    return undefined;
  }
}
