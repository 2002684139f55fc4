// Go changes case letter by letter: `ß` does not become `SS`, and a final `Σ` is no special case.

function letterwise(change: (text: string) => string): (text: string) => string {
  return (text) =>
    text.replace(/[A-Za-z]+|[^\0-\x7f]/gu, (run) =>
      Array.from(change(run)).length === Array.from(run).length ? change(run) : run,
    );
}

export const upper = letterwise((text) => text.toUpperCase());
export const lower = letterwise((text) => (text === 'İ' ? 'i' : text.toLowerCase()));
