/** A key without the case, dashes and underscores that relaxed spelling ignores. */
export function relaxed(key: string): string {
  return key.toLowerCase().replace(/[-_]/g, '');
}

/** Edits from `a` to `b`, where swapping two neighbours is one edit. */
function editDistance(a: string, b: string): number {
  let before: number[] = [];
  let previous = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 1; i <= a.length; i++) {
    const row = [i];
    for (let j = 1; j <= b.length; j++) {
      const swapped = i > 1 && j > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = previous[j - 1]! + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(previous[j]! + 1, row[j - 1]! + 1, replaced, swapped ? before[j - 2]! + 1 : Infinity);
    }
    [before, previous] = [previous, row];
  }
  return previous[b.length]!;
}

/** Only this much of a name is compared, which bounds the cost. */
const COMPARED_LENGTH = 80;

/** A name that is further than this from every candidate is not a slip of the fingers. */
const MOST_TYPOS = 2;

/** The option that an unknown key was meant to be: a misspelt one, or else one whose name it cuts short. */
export function nearestOption(name: string, options: readonly string[]): string | undefined {
  const longer = options.filter((option) => relaxed(option).endsWith(relaxed(name)));
  return nearestName(name, options, MOST_TYPOS) ?? nearestName(name, longer.length > 0 ? longer : options);
}

/** The candidate that is spelt most like `name`, if one is within `mostEdits` of it. */
export function nearestName(name: string, candidates: Iterable<string>, mostEdits = Infinity): string | undefined {
  const wanted = relaxed(name).slice(0, COMPARED_LENGTH);
  let nearest: string | undefined;
  let bound = mostEdits + 1;
  for (const candidate of candidates) {
    const other = relaxed(candidate).slice(0, COMPARED_LENGTH);
    if (Math.abs(other.length - wanted.length) >= bound) continue;
    const edits = editDistance(wanted, other);
    if (edits < bound) [nearest, bound] = [candidate, edits];
  }
  return nearest;
}
