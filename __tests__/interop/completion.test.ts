// Each shell is asked what it would offer for a line.
import { beforeAll, expect, test } from '@jest/globals';
import { describeWith, tool } from '../support/outside.js';
import { Project, succeed } from '../support/project.js';

/** Scripts that print the offers for the line in `$LINE`. */
const ASKING = {
  bash: `source ./script; read -ra COMP_WORDS <<<"$LINE."; COMP_CWORD=$((\${#COMP_WORDS[@]} - 1))
    COMP_WORDS[COMP_CWORD]=\${COMP_WORDS[COMP_CWORD]%.}; _ocm_pipeline; printf '%s\\n' "\${COMPREPLY[@]}"`,
  // zsh completes only at a terminal, so its two builtins are stood in for.
  zsh: `compdef() {}; _files() {}; compadd() { shift; print -l -- \${(M)@:#$words[CURRENT]*} }; source ./script
    words=("\${(@s: :)LINE}"); CURRENT=$#words; _ocm-pipeline`,
  fish: 'source ./script; complete --do-complete "$LINE" | string replace --regex "\\t.*" "" | string match --invert script; true',
};

for (const [name, asking] of Object.entries(ASKING)) {
  const shell = tool(name);
  describeWith([shell], `completion in ${name}`, () => {
    const project = new Project();
    beforeAll(async () => project.write({ script: (await project.cli(['completion', name])).stdout }));

    test.each([
      ['tra', ['transfer']],
      ['--config x.yaml comp', ['completion']],
      ['transfer ./a --copy-r', ['--copy-referrers', '--copy-resources']],
      ['sign --for ', ['legacy', 'v2']],
      ['run --sta', ['--state-dir']],
      ['cache pr', ['prune']],
      ['completion z', ['zsh']],
      ['sign --key ', []],
    ])('offers for "%s": %j', async (line, offers) => {
      const env = { ...project.env, LINE: `ocm-pipeline ${line}` };
      const printed = await succeed(shell.path, ['-c', asking], { cwd: project.dir, env });
      expect(printed.split('\n').filter(Boolean).sort()).toEqual(offers);
    });
  });
}
