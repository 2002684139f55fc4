// Completion scripts, derived from the commands. They are complete in themselves, so a key press starts no program.
import type { Command } from 'commander';
import { describeOptions } from '../pipeline/kind/options.js';
import { BUILT_IN_KINDS } from '../steps/table.js';

interface Flag {
  readonly name: string;
  readonly takesValue: boolean;
  readonly choices: readonly string[];
}

interface Entry {
  readonly name: string;
  readonly summary: string;
  readonly flags: readonly Flag[];
  /** Subcommands, or the choices of its argument. */
  readonly words: readonly string[];
}

/** `program` must have every command. The first entry is the program itself. */
async function entriesOf(program: Command): Promise<Entry[]> {
  const entryOf = async (command: Command): Promise<Entry> => {
    const kind = await BUILT_IN_KINDS.get(command.name())?.();
    const infos = kind ? describeOptions(kind) : [];
    const below = command === program ? [] : [...command.commands, program];
    const options = [command, ...below].flatMap((each) => each.options);
    const flags = options
      .filter(({ hidden, long }) => !hidden && (command === program || long !== '--version'))
      .map(({ long = '', required, argChoices }) => ({
        name: long,
        takesValue: required,
        choices: argChoices ?? infos.find(({ name }) => `--${name}` === long)?.choices ?? [],
      }));
    return {
      name: command === program ? '' : command.name(),
      summary: command.description(),
      flags: [...flags, { name: '--help', takesValue: false, choices: [] }],
      words: [...command.commands.map((each) => each.name()), ...(command.registeredArguments[0]?.argChoices ?? [])],
    };
  };
  return Promise.all([program, ...program.commands].map(entryOf));
}

/** Sets `offers` to what may come next, from `command`, `previous` and `current`. Empty means a path. For bash and zsh. */
function chooser(entries: readonly Entry[]): string {
  const values = entries.flatMap(({ name, flags }) => {
    const free = flags.filter(({ takesValue, choices }) => takesValue && choices.length === 0);
    return [
      ...flags
        .filter(({ choices }) => choices.length > 0)
        .map((flag) => `    "${name} ${flag.name} "*) offers="${flag.choices.join(' ')}" ;;`),
      `    ${free.map((flag) => `"${name} ${flag.name} "*`).join(' | ')}) ;;`,
    ];
  });
  const others = entries.flatMap(({ name, flags, words }) => [
    `    "${name} "*" -"*) offers="${flags.map((flag) => flag.name).join(' ')}" ;;`,
    ...(words.length > 0 ? [`    "${name} "*) offers="${words.join(' ')}" ;;`] : []),
  ]);
  return ['  case "$command $previous $current" in', ...values, ...others, '  esac'].join('\n');
}

const namesOf = (entries: readonly Entry[]): string[] => entries.map(({ name }) => name).filter(Boolean);

function bash(entries: readonly Entry[]): string {
  return `_ocm_pipeline() {
  local word command= offers= current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]}
  # bash splits --flag=value into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case $word in ${namesOf(entries).join('|')}) command=$word; break ;; esac
  done
${chooser(entries)}
  COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _ocm_pipeline ocm-pipeline
`;
}

function zsh(entries: readonly Entry[]): string {
  return `#compdef ocm-pipeline
_ocm-pipeline() {
  local word command= offers= current=$words[CURRENT] previous=$words[CURRENT-1]
  if [[ $current == --*=* ]]; then previous=\${current%%=*}; current=\${current#*=}; compset -P 1 '*='; fi
  for word in "\${(@)words[2,CURRENT-1]}"; do
    case $word in ${namesOf(entries).join('|')}) command=$word; break ;; esac
  done
${chooser(entries)}
  if [[ -n $offers ]]; then compadd -- \${=offers}; else _files; fi
}
if [[ $funcstack[1] == _ocm-pipeline ]]; then _ocm-pipeline "$@"; else compdef _ocm-pipeline ocm-pipeline; fi
`;
}

function fish(entries: readonly Entry[]): string {
  const quoted = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;
  const atStart = `not __fish_seen_subcommand_from ${namesOf(entries).join(' ')}`;
  const lines = entries.flatMap(({ name, summary, flags, words }) => {
    const when = `-n ${quoted(name ? `__fish_seen_subcommand_from ${name}` : atStart)}`;
    const valueOf = ({ takesValue, choices }: Flag): string =>
      choices.length > 0 ? ` -x -a ${quoted(choices.join(' '))}` : takesValue ? ' -r' : '';
    return [
      ...(name ? [`-n ${quoted(atStart)} -f -a ${name} -d ${quoted(summary)}`] : []),
      ...(name && words.length > 0 ? [`${when} -f -a ${quoted(words.join(' '))}`] : []),
      ...flags.map((flag) => `${when} -l ${flag.name.slice(2)}${valueOf(flag)}`),
    ];
  });
  return lines.map((line) => `complete -c ocm-pipeline ${line}\n`).join('');
}

export async function completionScript(program: Command, shell: 'bash' | 'zsh' | 'fish'): Promise<string> {
  return { bash, zsh, fish }[shell](await entriesOf(program));
}
