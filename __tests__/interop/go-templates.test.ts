// The go and subst templaters against the Go libraries that the OCM CLI uses.
import path from 'node:path';
import { beforeAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { FUNCTIONS, whyLeftOut } from '../../src/template/go/functions/index.js';
import { describeWith, tool } from '../support/outside.js';
import { succeed, temporaryFolder } from '../support/project.js';
import * as random from '../support/template-arbitraries.js';
import { answerOf, GO_CASES, GO_VALUES, render } from '../support/templates.js';

const go = tool('go');

describeWith([go], 'text/template, sprig and envsubst', () => {
  const judge = path.join(temporaryFolder(), 'judge');
  const ask = async (templater, templates, values = {}) =>
    JSON.parse(
      await succeed(judge, [], { env: { TZ: 'UTC' }, input: JSON.stringify({ templater, templates, values }) }),
    );

  async function compare(templater, arbitrary, values) {
    const templates = fc.sample(arbitrary, { seed: 4, numRuns: 1000 });
    const answers = await ask(templater, templates, values);
    expect(answers.filter((answer) => answer !== null).length).toBeGreaterThan(100);
    return templates
      .map((template, index) => ({ template, theirs: answers[index], ours: answerOf(templater, template, values) }))
      .filter(({ theirs, ours }) => theirs !== ours);
  }

  beforeAll(
    () =>
      succeed(go.path, ['build', '-buildvcs=false', '-o', judge, '.'], {
        cwd: path.join(import.meta.dirname, 'go-judge'),
      }),
    600_000,
  );

  test('Go and we give the recorded answer in every case', async () => {
    const templates = GO_CASES.map(({ template }) => template);
    const answers = await ask('go', templates, GO_VALUES);
    expect(templates.length).toBeGreaterThan(300);
    expect(templates.map((template, index) => ({ template, answer: answers[index] }))).toEqual(GO_CASES);
    expect(templates.map((template) => answerOf('go', template, GO_VALUES))).toEqual(answers);
  });

  test("each of the OCM CLI's functions is offered, or refused with a reason", async () => {
    const names = (await ask('go', ['{{ keys sprigFunctions | join " " }}']))[0].split(' ');
    expect(names.length).toBeGreaterThan(150);
    expect(names.filter((name) => FUNCTIONS.has(name) === Boolean(whyLeftOut(name)))).toEqual([]);
  });

  test('buildCustomCert and decryptAES read what sprig makes', async () => {
    const make =
      '{{ $ca := genCAWithKey "test" 1 (genPrivateKey "ecdsa") }}{{ dict "ca" $ca "sealed" (encryptAES "k" "text") | toJson }}';
    const values = JSON.parse((await ask('go', [make]))[0]);
    const read =
      '{{ $c := buildCustomCert (b64enc .ca.Cert) (b64enc .ca.Key) }}{{ $c.Cert }}{{ $c.Key }}{{ toJson $c }}{{ decryptAES "k" .sealed }}';
    expect([render('go', read, values)]).toEqual(await ask('go', [read], values));
  });

  test.each(['goSoup', 'goActions', 'goPrintf', 'goVersionRange', 'goCaseChange', 'goArithmetic'])(
    'random templates: %s',
    async (name) => {
      expect(await compare('go', random[name], GO_VALUES)).toEqual([]);
    },
  );

  test.each(['substSoup', 'substExpansion'])('random templates: %s', async (name) => {
    const differences = await compare('subst', random[name], random.SUBST_VALUES);
    // envsubst refuses some operands that a shell takes, such as an empty one, and its globs can split a character.
    expect(differences.filter(({ theirs }) => theirs !== null && !theirs.includes('\ufffd'))).toEqual([]);
  });
});
