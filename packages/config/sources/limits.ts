/** Past these a source is refused, so that no file can stall start-up or a reload. */
export const LIMITS = {
  fileBytes: 5 * 1024 * 1024,
  /** Levels of keys, of placeholders and of parentheses in a profile expression. */
  nesting: 64,
  /** Keys and list items that the aliases of one YAML file may expand to. */
  aliasedNodes: 250_000,
  /** Characters that the placeholders of one value may expand to. */
  placeholderText: 65_536,
  /** Paths that profiles and imports may lead to, whether or not a file is there. */
  paths: 10_000,
} as const;

export const TOO_DEEP = `nested more than ${LIMITS.nesting} levels deep, which is the limit`;
