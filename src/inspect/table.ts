import { oneLine } from '../base/text/plain-text.js';

/** A cell's text comes from elsewhere: it must neither steer the terminal, nor start a row or a column of its own. */
export function formatTable(heading: readonly string[], body: readonly (readonly (string | undefined)[])[]): string {
  const rows = [heading, ...body].map((row) => row.map((cell) => oneLine(cell || '-').replace(/\s+/g, ' ')));
  const widths = heading.map((_title, column) =>
    rows.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const lines = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
  return lines.map((line) => `${line.trimEnd()}\n`).join('');
}
