/** A way in which today's package differs on purpose from some releases. */
export interface Difference<Finding> {
  readonly releases: readonly string[];
  readonly reason: string;
  covers(finding: Finding): boolean;
}

/** Gives the findings that no difference covers, and the reasons of the differences that cover none. */
export function account<Finding>(version: string, findings: Finding[], differences: Difference<Finding>[]) {
  const listed = differences.filter(({ releases }) => releases.includes(version));
  return {
    unexpected: findings.filter((finding) => !listed.some(({ covers }) => covers(finding))),
    missing: listed.filter(({ covers }) => !findings.some(covers)).map(({ reason }) => reason),
  };
}
