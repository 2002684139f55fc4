// The commands and flags of both OCM CLIs, and ours for each. docs/migration.md has the same as a table.
import { hold, note, type Draft, type FlagRule, type FlagRules, type Habit } from './draft.js';

const VERSIONS =
  'componentversions componentversion component-versions component-version cv cvs components component comps comp c'.split(
    ' ',
  );
const ARCHIVES = ['commontransportarchive', 'transportarchive', 'ctf'];
const COMPONENT_ARCHIVES = ['componentarchive', 'comparch', 'ca'];
const ELEMENTS = {
  resources: ['resources', 'resource', 'res', 'r'],
  sources: ['sources', 'source', 'src', 's'],
  references: ['references', 'reference', 'refs'],
};

const SETTING = /^[A-Za-z_][\w.-]*=/;
const YAML_FILE = /\.(?:ya?ml|json)$/i;

export const COMMON_FLAGS: FlagRules = {
  '-C=': '--cred',
  '--dry-run': '--plan',
  '-l --loglevel --logformat --logoutput --logkeys --logconfig --logfile --display-mode --concurrency-limit =': '',
  '--plugin-directory --temp-folder --blob-cache-directory --sort =': '',
  '-v --verbose --logJson': '',
  '--working-directory=': note("a constructor's paths start at its own folder."),
};

const SELECTING: FlagRules = { '--repo=': hold('repo'), '-c --semver-constraint =': '--constraints' };

/** v2 takes a depth, of which 0 means none. */
const recursive: FlagRule = (draft, depth) => void (/^(?:0|false)$/.test(depth) || draft.flags.push('--recursive'));
const hash: FlagRule = (draft, name) => void draft.flags.push('--hash', name.toUpperCase().replace(/^SHA-?/, 'SHA-'));

/** The legacy CLI takes a key as `[signature=]file`. */
const key =
  (flag: string): FlagRule =>
  (draft, written) => {
    const [, name, file = written] = /^([\w.-]+)=([^=].*)$/.exec(written) ?? [];
    draft.flags.push(flag, file);
    if (name) draft.held.set('signature', name);
  };

const TEMPLATING: FlagRules = {
  '-s=': '--settings',
  '-R --replace': '',
  '-P --preserve-signature': note('a signature stays as long as the signed content does.'),
  '--skip-digest-generation --skip-reference-digest-processing': note('set "skipDigestGeneration" on a resource.'),
};

/** Takes `NAME=value` out of the operands. */
function takeSettings(draft: Draft): void {
  for (const setting of draft.operands.filter((operand) => SETTING.test(operand)))
    draft.flags.push('--values', setting);
  draft.operands = draft.operands.filter((operand) => !SETTING.test(operand));
}

function inFormat({ held }: Draft, target: string): string {
  const format = held.get('format');
  const isImplied = format === undefined || format === 'directory' || target.endsWith(`.${format}`);
  return isImplied ? target : `${format}::${target}`;
}

const pack: Habit = {
  verbs: ['add', 'pack'],
  nouns: VERSIONS,
  command: 'pack',
  flags: {
    ...TEMPLATING,
    // v2's -c is followed by the constructor, which then counts as an operand.
    '-c --create': '',
    '--constructor=': (draft, file) => void draft.held.set('constructor', file),
    '-F --file -r --repository --repo =': hold('to'),
    '-t --type =': hold('format'),
    '-v --version =': (draft, version) => void draft.flags.push('--values', `VERSION=${version}`),
    '-f --force': note('delete the archive first to start it anew.'),
    '-C --complete -V --copy-resources -L --copy-local-resources': note(
      'follow with "transfer --recursive --copy-resources".',
    ),
    '--external-component-version-copy-policy=': note('follow with "transfer --recursive".'),
    '--component-version-conflict-policy=': (draft, policy) =>
      void draft.flags.push('--on-conflict', policy === 'abort-and-fail' ? 'fail' : policy),
    '-S --scheme =': note('set "meta.configuredSchemaVersion" in the constructor.'),
    '-o -O --output =': note('"get" prints the result.'),
  },
  finish(draft, hasNoun) {
    takeSettings(draft);
    const [first = ''] = draft.operands;
    const startsWithTarget = draft.operands.length > 1 && !draft.held.has('to') && !YAML_FILE.test(first);
    const named = startsWithTarget ? draft.operands.shift() : draft.held.get('to');
    const to = named ?? (hasNoun && !draft.valueOf('--to') ? './transport-archive' : undefined);
    if (to !== undefined) draft.flags.push('--to', inFormat(draft, to));
    const constructor = draft.held.get('constructor');
    if (constructor !== undefined) draft.operands.unshift(constructor);
    for (const file of draft.operands.splice(1)) draft.notes.push(`Repeat it for ${file}.`);
  },
};

/** With these, the legacy CLI describes an element without a file. */
const ELEMENT_FLAGS =
  `name type version extra label resource source reference component access accessComponent accessHostname
  accessRepository accessType accessVersion artifactId body bucket classifier commit digest extension globalAccess groupId header
  hint identityPath mediaType package region size url verb input inputComponent inputData inputExcludes inputFormattedJson
  inputHelmRepository inputIncludes inputJson inputLibraries inputPath inputPlatforms inputRepository inputText inputType
  inputValues inputVariants inputVersion inputYaml`.split(/\s+/);

const addElements = (list: keyof typeof ELEMENTS): Habit => ({
  verbs: ['add'],
  nouns: ELEMENTS[list],
  command: 'pack',
  flags: {
    ...TEMPLATING,
    '-F --file =': hold('to'),
    '--external --inputCompress --inputFollowSymlinks --inputPreserveDir --noredirect': hold('element'),
    [`${ELEMENT_FLAGS.map((name) => `--${name}`).join(' ')} =`]: hold('element'),
  },
  finish(draft) {
    takeSettings(draft);
    if (draft.held.has('element')) {
      draft.operands.push(`${list}.yaml`);
      draft.notes.push(`First write ${list}.yaml, with what the flags said: ${list} are described in files only.`);
    }
    const named = YAML_FILE.test(draft.operands[0] ?? '') ? undefined : draft.operands.shift();
    const archive = draft.held.get('to') ?? named ?? './component-archive';
    draft.flags.unshift('--base', archive, ...draft.operands.splice(0).flatMap((file) => [`--${list}`, file]));
    draft.flags.push('--to', archive);
    draft.notes.push(
      'If this folder has a component-constructor.yaml, add --component name:version, or that is packed too.',
    );
  },
});

const get = (nouns: readonly string[], list?: string): Habit => ({
  verbs: ['get', 'list'],
  nouns,
  command: 'get',
  flags: {
    ...SELECTING,
    '-r --recursive': recursive,
    '-s -S --scheme =': '',
    '-o --output =': (draft, form) => {
      if (!list || !form.startsWith('tree')) draft.flags.push('--output', form.toLowerCase());
    },
  },
  finish(draft) {
    if (!list) return;
    draft.flags.unshift('--list', list);
    if (draft.operands.splice(1).length > 0) draft.notes.push(`It lists all ${list}: they cannot be chosen by name.`);
  },
});

const transfer: Habit = {
  verbs: ['transfer'],
  nouns: [...VERSIONS, ...ARCHIVES, ...COMPONENT_ARCHIVES],
  command: 'transfer',
  flags: {
    ...SELECTING,
    '-V': '--copy-resources',
    '-L': '--copy-local-resources',
    '-f': '--overwrite',
    '-E': '--stop-on-existing',
    '-N=': '--omit-access-types',
    '-s --scriptFile =': '--script',
    '-u=': '--upload-as',
    '--disable-uploads': '--upload-as localBlob',
    '-t --type =': hold('format'),
    '-B --bom-file =': note('"get --recursive --output json" lists what has arrived.'),
    '-o --output =': note('--json prints a report.'),
  },
  finish(draft, hasNoun) {
    const target = draft.operands.length > 1 ? draft.operands.pop() : undefined;
    if (target === undefined) return;
    // Here several operands are targets, and to the legacy CLI they are sources.
    const sources = hasNoun && draft.operands.length > 1 ? draft.operands.splice(0) : [];
    const to = inFormat(draft, target);
    if (sources.length === 0) draft.operands.push(to);
    else draft.flags.unshift(...sources.flatMap((source) => ['--from', source]), '--to', to);
  },
};

const download: Habit = {
  verbs: ['download'],
  nouns: ELEMENTS.resources,
  command: 'download',
  flags: {
    ...SELECTING,
    '-O --outfile --output =': (draft, file) => {
      const isPrinted = file === '-' || file === '/dev/stdout';
      draft.flags.push('--to', isPrinted ? 'resource.out' : file);
      if (isPrinted) draft.notes.push('A download cannot go to standard output, so read resource.out afterwards.');
    },
    '-d': '--download-handlers',
    '-x': '--executable',
    '-t=': '--type',
    '--identity=': (draft, identity) => {
      const attributes = identity.split(',');
      const name = attributes.find((attribute) => attribute.startsWith('name='));
      const selector = [name?.slice('name='.length), ...attributes.filter((attribute) => attribute !== name)];
      draft.flags.push('--resource', selector.join());
    },
    '--extraction-policy=': (draft, policy) => void (policy === 'auto' && draft.flags.push('--download-handlers')),
    '--verify --check-verified': note('give --public-key to verify first.'),
  },
  finish(draft, hasNoun) {
    for (const word of hasNoun ? draft.operands.splice(1) : []) {
      if (word.includes('=') && draft.flags.at(-2) === '--resource') draft.flags.push(`${draft.flags.pop()},${word}`);
      else draft.flags.push('--resource', word);
    }
  },
};

const SIGNATURES: FlagRules = { ...SELECTING, '-s=': '--signature', '-V --verify --update': '' };
const DIGESTS: FlagRules = { '-H --hash =': hash, '-N --normalization =': '--normalisation' };

function nameSignature(draft: Draft): void {
  const name = draft.held.get('signature');
  if (name && !draft.valueOf('--signature')) draft.flags.push('--signature', name);
}

export const HABITS: readonly Habit[] = [
  pack,
  get(VERSIONS),
  ...(['resources', 'sources', 'references'] as const).flatMap((list) => [
    get(ELEMENTS[list], list),
    addElements(list),
  ]),
  transfer,
  download,
  {
    verbs: ['sign'],
    nouns: VERSIONS,
    command: 'sign',
    flags: {
      ...SIGNATURES,
      ...DIGESTS,
      '-K --private-key =': key('--key'),
      '-k --public-key =': note('if it is a chain of certificates, give it as --certificate.'),
      '-I --issuer --ca-cert =': note('"verify" takes it.'),
      '-S=': '--algorithm',
      '-R': '--recursive',
      '--force': '',
      '-o --output =': note('--json prints a report.'),
    },
    finish: nameSignature,
  },
  {
    verbs: ['verify'],
    nouns: VERSIONS,
    command: 'verify',
    flags: { ...SIGNATURES, '-k --public-key -K --private-key =': key('--public-key'), '-I=': '--issuer' },
    finish: nameSignature,
  },
  {
    verbs: ['hash'],
    nouns: VERSIONS,
    command: 'hash',
    flags: { ...SELECTING, ...DIGESTS, '--actual -V --verify': '' },
  },
  {
    verbs: ['check'],
    nouns: VERSIONS,
    command: 'check',
    flags: {
      ...SELECTING,
      '--fail-on-error': '',
      '-R --local-resources -S --local-sources': note('"check" asks whether content can be had, wherever it lies.'),
    },
  },
  {
    verbs: ['show'],
    nouns: ['versions', 'vers', 'v'],
    command: 'get',
    flags: { ...SELECTING, '-l': '--latest', '-s --semantic': '' },
    finish: (draft) => void draft.flags.push(...draft.operands.splice(1).flatMap((range) => ['--constraints', range])),
  },
  {
    verbs: ['download'],
    nouns: VERSIONS,
    command: 'transfer',
    flags: { ...SELECTING, '-O --outfile =': hold('to'), '-t --type =': hold('format') },
    finish(draft) {
      draft.flags.unshift(...draft.operands.splice(0).flatMap((source) => ['--from', source]));
      draft.flags.push('--to', inFormat(draft, draft.held.get('to') ?? './transport-archive'));
    },
  },
  {
    verbs: ['transfer'],
    nouns: ['artifacts', 'artifact', 'art', 'a'],
    command: 'copy',
    finish(draft) {
      const to = draft.operands.pop() ?? '';
      draft.flags.unshift(...draft.operands.splice(0).flatMap((image) => ['--from', image]), '--to', to);
      draft.notes.push('Each image keeps its own path below the target.');
    },
  },
  {
    verbs: ['create'],
    nouns: ['rsakeypair', 'rsa'],
    command: 'keygen',
    finish(draft) {
      const [privateKey = 'rsa.priv', publicKey] = draft.operands.filter((operand) => !operand.includes('='));
      if (draft.operands.some((operand) => operand.includes('='))) draft.notes.push('It makes no certificate.');
      draft.operands = [privateKey];
      draft.flags.push('--public-key', publicKey ?? `${privateKey.replace(/\.(?:priv|key)$/, '')}.pub`);
    },
  },
  {
    verbs: ['create'],
    nouns: COMPONENT_ARCHIVES,
    command: 'pack',
    flags: { '-F --file =': hold('to'), '-p=': '--provider', '-t --type =': hold('format'), '-f --force': '' },
    finish(draft) {
      const to = inFormat(draft, draft.held.get('to') ?? './component-archive');
      draft.flags.unshift('--component', draft.operands.splice(0).slice(0, 2).join(':'), '--to', to);
    },
  },
  {
    verbs: ['create'],
    nouns: ARCHIVES,
    finish: (draft) => void draft.notes.push('"pack" and "transfer" create an archive when they first write to it.'),
  },
  {
    verbs: ['add'],
    nouns: ['source', 'resource'].flatMap((kind) => [`${kind}-configuration`, `${kind}config`]),
    finish: (draft) =>
      void draft.notes.push(
        'Write the file by hand, or keep the one that you have: "pack" takes it as --sources or --resources.',
      ),
  },
];
