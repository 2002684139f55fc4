// Random templates, for property tests and for the comparison with the real Go libraries.
import fc from 'fast-check';

const oneOf = (words) => fc.constantFrom(...(typeof words === 'string' ? words.split(' ') : words));
const joined = (piece, separator, maxLength) =>
  fc.array(piece, { maxLength, size: 'max' }).map((all) => all.join(separator));
const filled = (pieces, ...parts) => fc.tuple(...parts).map((values) => String.raw(pieces, ...values));
const maybe = (words) => fc.oneof(fc.constant(''), oneOf(words));

export const SUBST_VALUES = { A: 'acme/shop.tar.gz', B: 'Élan ß', E: '', N: '2' };

export const substSoup = joined(
  oneOf([
    ...'${ ${ ${A ${B ${E ${U } } } $ $$ \\ \\\\ \\/ : :- := :? :+ = # ## % %% / // /# /% ^ ^^ , * ? [ ] . - 1 2 a é ${N}'.split(
      ' ',
    ),
    ' ',
    '\n',
  ]),
  '',
  10,
);

const substOperand = joined(oneOf('a acme shop .gz . * ? ${N} ${E} 1 3 é - x'), '', 3);
export const substExpansion = fc
  .oneof(
    filled`<\${${oneOf('A B E U')}${oneOf('= := :- :? :+ : # ## % %%')}${substOperand}}>`,
    filled`<\${${oneOf('A B E U')}${oneOf('/ // /# /%')}${substOperand}/${substOperand}}>`,
    filled`<\${${oneOf('A E')}:${oneOf('0 3 99 -3 ${N}')}:${oneOf('0 2 99 x -1')}}>`,
  )
  .map((text) => text.replace('\\$', '$'));

const goWord = oneOf(
  'if else end range with define template block break continue . . .name .app .port .words .none $ $a $b := = , | ( ) "t" `r` 1 -1 2.5 nil true print len index and not eq \'a\'',
);
const goAction = filled`${oneOf(['{{', '{{ ', '{{- '])}${joined(goWord, ' ', 4)}${oneOf(['}}', ' }}', ' -}}'])}`;
const goBlock = oneOf([
  '{{ if .on }}',
  '{{ range $a := .words }}',
  '{{ with .app }}',
  '{{ else }}',
  '{{ end }}',
  '{{ end }}',
  '{{ define "t" }}',
]);

/** Well-formed tokens in any order. */
export const goActions = joined(fc.oneof(goAction, goBlock, oneOf(['a', ' \n'])), '', 5);
/** Pieces of tokens too. */
export const goSoup = joined(
  fc.oneof(goWord, goBlock, oneOf([...'{{ {{ }} }} {{- -}} /* */ " ` \' \\ - é 😀 0x 1e'.split(' '), ' ', '\n'])),
  '',
  12,
);

export const goOperand = oneOf([
  ...'0 1 2 -1 7 1.5 true nil "" "a" "2" "1.2.3" "é/😀" "(" "%d" .words .mixed .app .none .count .ratio . (list) (dict)'.split(
    ' ',
  ),
  ...[
    '"Two Words"',
    '(add 1 1)',
    '(semver "1.2.3")',
    '(toDate "2006" "2020")',
    '(float64 "nan")',
    '"\\xff"',
    '9223372036854775807',
  ],
]);

export const goPrintf = filled`{{ printf "%${joined(oneOf(['+', '-', '0', ' ']), '', 2)}${maybe('1 7 12')}${maybe('.0 .1 .3 .17')}${oneOf('v v d s q x X b o O c U e E f f g G t T')}|" ${fc.oneof(
  oneOf('0 -7 65 233 1234567 true nil "" "é\\n" "text" .words (until~2) (dict~"a"~1.5)').map((text) =>
    text.replaceAll('~', ' '),
  ),
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number.toExponential()),
  fc.integer({ min: -99999, max: 99999 }).map((number) => (number / 80).toExponential()),
)} }}`;

const bound = filled`${oneOf(['', '=', '!=', '>', '<', '>=', '<=', '~', '^', '~> '])}${oneOf('* 0 1 1.x 0.0 0.1 1.2 1.2.x 0.0.0 0.0.1 0.1.2 v1.2.3')}${oneOf(['', '', '-0', '-rc.1'])}`;
export const goVersionRange = filled`{{ semverCompare "${bound}${fc.oneof(fc.constant(''), filled`${oneOf([' ', ', ', ' || '])}${bound}`)}" "${oneOf('0.0.0 0.0.1 0.0.2 0.1.2 0.2.0 1.0.0 1.2.0 1.2.3 1.2.4 1.3.0 2.0.0')}${oneOf(['', '', '-rc.1', '-rc.2'])}" }}`;

export const goCaseChange = filled`{{ ${oneOf(['snakecase', 'kebabcase', 'camelcase', 'title', 'untitle', 'swapcase', 'wrap 4', 'wrapWith 3 "|"'])} "a${joined(oneOf([...'a bc A DE Fg 1 23 _ - . +'.split(' '), ' ']), '', 7)}" }}`;

export const goArithmetic = filled`{{ ${oneOf('addf subf mulf divf maxf add mul div mod')} ${fc.integer({ min: -1e6, max: 1e6 }).map((number) => number / 1000)} ${fc.integer({ min: -999, max: 999 }).map((number) => number / 10)} }}`;
