import { InputError } from '../base/errors.js';
import { displayPath, readSourceText, type SourceText } from '../base/text/source-text.js';

export interface PemBlock {
  readonly label: string;
  /** The lines of `Name: value` before the content. */
  readonly headers: readonly string[];
  readonly base64: string;
}

const BLOCK = /-----BEGIN ([A-Z0-9 ]+)-----((?:(?!-----).)*)-----END \1-----/gs;

/** Also finds blocks whose line breaks a secret store has escaped, or turned into spaces. */
export function findPemBlocks(text: string): PemBlock[] {
  return Array.from(text.replace(/\\+[rn]/g, '\n').matchAll(BLOCK), ([, label = '', body = '']) => {
    const lines = body.split('\n').map((line) => line.trim());
    const isHeader = (line: string): boolean => line.includes(':');
    const base64 = lines.filter((line) => !isHeader(line)).join('');
    return { label, headers: lines.filter(isHeader), base64: base64.replace(/\s/g, '') };
  });
}

/** The reader would take a binary key or certificate for text in a legacy code page. */
export async function readPemFile(file: string): Promise<SourceText> {
  try {
    return await readSourceText(file, { confidential: true });
  } catch (error) {
    if (!(error instanceof InputError) || !error.problems[0]?.location) throw error;
    const cure =
      'If it is a binary key or certificate, convert it to PEM with openssl, or export it with "gpg --armor".';
    throw new InputError(`${displayPath(file)} is not text in UTF-8. ${cure}`, { cause: error });
  }
}

export function formatPem({ label, headers, base64 }: PemBlock): string {
  const lines = [...headers, ...(headers.length > 0 ? [''] : []), ...(base64.match(/.{1,64}/g) ?? [])];
  return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----\n`].join('\n');
}
