// The rows at the foot of the terminal that are drawn again and again.
import type { WriteStream } from 'node:tty';
import stringWidth from 'string-width';

const ERASE_DOWN = '\r\x1b[J';
/** For a terminal that has just become narrower, or that takes a character for wider than we do. */
const [WRAP_OFF, WRAP_ON] = ['\x1b[?7l', '\x1b[?7h'];
const SHORTEST_NAME = 8;
const MOST_ROWS = 15;
const GAP = '  ';

const characters = new Intl.Segmenter();

export interface Row {
  /** One column wide. */
  readonly mark: string;
  readonly name: string;
  readonly status: string;
  readonly note: string;
}

type Terminal = Pick<WriteStream, 'columns' | 'rows'> & { write(text: string): unknown };

/**
 * The cursor rests at the start of the first row, and not below the last. A terminal that is resized breaks old rows
 * anew, so that their number is no longer known; all that lies below the cursor is still ours to erase.
 */
export class LiveArea {
  readonly #terminal: Terminal;
  readonly #paintNote: (note: string) => string;
  #isShown = false;

  constructor(terminal: Terminal, paintNote: (note: string) => string) {
    this.#terminal = terminal;
    this.#paintNote = paintNote;
  }

  draw(rows: readonly Row[]): void {
    if (rows.length === 0) return this.clear();
    // A terminal that does not know its size says 0. Some wrap as soon as the last column is written.
    const width = (this.#terminal.columns || 80) - 1;
    const height = Math.max(1, Math.min(MOST_ROWS, (this.#terminal.rows || 24) - 1));
    const lines = rows.slice(0, rows.length > height ? height - 1 : height).map((row) => this.#fit(row, width));
    if (rows.length > lines.length) lines.push(cut(`  and ${rows.length - lines.length} more`, width));
    const up = lines.length > 1 ? `\x1b[${lines.length - 1}A` : '';
    this.#terminal.write(`${ERASE_DOWN}${WRAP_OFF}${lines.join('\n')}${WRAP_ON}${up}\r`);
    this.#isShown = true;
  }

  clear(): void {
    if (this.#isShown) this.#terminal.write(ERASE_DOWN);
    this.#isShown = false;
  }

  /** The status goes first, since the mark says the same. Then the name and the note share what there is. */
  #fit({ mark, name, status, note }: Row, width: number): string {
    const room = width - stringWidth(`${mark} `);
    const whole = `${name}${GAP}${status}${GAP}`;
    if (stringWidth(whole + note) <= room) return `${mark} ${whole}${this.#paintNote(note)}`;
    const forName = Math.max(SHORTEST_NAME, Math.floor(room / 2), room - stringWidth(GAP + note));
    const start = cut(name.trimEnd(), Math.min(room, forName));
    const end = cut(note, room - stringWidth(start + GAP));
    return [mark, start && ` ${start}`, end && GAP + this.#paintNote(end)].join('');
  }
}

/** By columns on the screen. Events have no secrets left, so a cut cannot hide one from the mask. */
function cut(text: string, width: number): string {
  if (stringWidth(text) <= width) return text;
  let [kept, used] = ['', 0];
  for (const { segment } of characters.segment(text)) {
    if ((used += stringWidth(segment)) >= width) break;
    kept += segment;
  }
  return width > 0 ? `${kept}…` : '';
}
