interface Parsers {
  yaml: typeof import('yaml');
  'dot-properties': typeof import('dot-properties');
}

declare function requireParser<Name extends keyof Parsers>(name: Name): Parsers[Name];
export = requireParser;
