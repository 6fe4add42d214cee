// The shape of the history, which the server and the page share.

/** Each tier has one row for a period of `ms`, and goes back `periods` of them. */
export const TIERS = {
  fine: { ms: 1000, periods: 60 },
  coarse: { ms: 10_000, periods: 90 },
} as const;

export type Tier = keyof typeof TIERS;

/** The time at which a period ends, and then a value for each column. Zeros at the end are left out. */
export type Row = readonly [end: number, ...values: number[]];
