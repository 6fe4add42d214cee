import type { Problems } from '../../core/index.js';
import { opensAsJson } from './json.js';
import { parseProperties } from './properties.js';
import { isRoot, pathText, SourceError, type Document, type Property } from './property.js';
import type { FileText } from './read-text.js';
import { parseJson, parseYaml } from './yaml.js';

const NOT_UNICODE = 'the file is in a legacy encoding and not valid Unicode';

const hasGuessedLetters = ({ path, value }: Property): boolean => /\P{ASCII}/u.test(pathText(path) + String(value));

/** Another key's letters matter too: in Shift JIS or GBK one may end in a backslash, which takes the next line along. */
function warnOfGuessedLetters(documents: readonly Document[], problems: Problems): void {
  const doubtful = documents.flat().filter(hasGuessedLetters);
  const setting = doubtful.find(({ path }) => isRoot(path[0]!.text));
  const message = `${NOT_UNICODE}, so letters beyond ASCII may be misread; save it as UTF-8`;
  if (setting) problems.warnings.push({ source: setting.source, key: pathText(setting.path), message });
  else if (doubtful[0]) problems.notices.push({ source: doubtful[0].source, message });
}

function parserFor(extension: string, text: string): (text: string, name: string) => Document[] {
  if (/^\.properties$/i.test(extension)) return parseProperties;
  const isJson = /^\.json[c5]?$/i.test(extension) || (!/^\.ya?ml$/i.test(extension) && opensAsJson(text));
  return isJson ? parseJson : parseYaml;
}

/** The documents of a file, in the format that `extension` stands for. Messages call the file `name`. */
export function parseFile(
  { text, encoding }: FileText,
  extension: string,
  name: string,
  problems: Problems,
): Document[] {
  const parse = parserFor(extension, text);
  if (encoding !== 'legacy') return parse(text, name);
  try {
    const documents = parse(text, name);
    warnOfGuessedLetters(documents, problems);
    return documents;
  } catch (error) {
    if (!(error instanceof SourceError)) throw error;
    throw new SourceError(`${NOT_UNICODE}, so save it as UTF-8; read as Windows-1252: ${error.message}`, error.source);
  }
}
