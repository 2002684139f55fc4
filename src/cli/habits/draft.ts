/** Our command, while it is put together from an OCM CLI's. */
export class Draft {
  operands: string[] = [];
  flags: string[] = [];
  /** What does not carry over. */
  readonly notes: string[] = [];
  /** Values of flags that become part of an operand, or decide between forms. */
  readonly held = new Map<string, string>();

  valueOf(flag: string): string | undefined {
    const index = this.flags.lastIndexOf(flag);
    return index < 0 ? undefined : this.flags[index + 1];
  }
}

/** Our flag, with any fixed value after it; nothing, for what is not needed; or what to do instead. */
export type FlagRule = string | ((draft: Draft, value: string, flag: string) => void);

/** By the spellings of a flag, with spaces between them. A last `=` means that it takes a value. */
export type FlagRules = Readonly<Record<string, FlagRule>>;

export interface Habit {
  readonly verbs: readonly string[];
  readonly nouns: readonly string[];
  /** Ours, if there is one. */
  readonly command?: string;
  readonly flags?: FlagRules;
  /** Rearranges the operands. `hasNoun` is false where our own command was given their flags. */
  finish?(draft: Draft, hasNoun: boolean): void;
}

export const hold =
  (name: string): FlagRule =>
  (draft, value) =>
    void draft.held.set(name, value);

export const note =
  (text: string): FlagRule =>
  (draft, _value, flag) =>
    void draft.notes.push(`${flag} is left out: ${text}`);
