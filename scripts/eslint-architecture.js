// Two lint rules that hold the architecture: imports point down, and never form a circle.
import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';
import typescript from 'typescript';

const sourceRoot = path.resolve(import.meta.dirname, '../src');
const importsByFile = new Map();

function resolveImport(importer, specifier) {
  if (!specifier.startsWith('.')) return undefined;
  return path.resolve(path.dirname(importer), specifier).replace(/\.js$/, '.ts');
}

function importsOf(file) {
  if (!importsByFile.has(file)) {
    const found = existsSync(file) ? typescript.preProcessFile(readFileSync(file, 'utf8')).importedFiles : [];
    importsByFile.set(file, found.map(({ fileName }) => resolveImport(file, fileName)).filter(Boolean));
  }
  return importsByFile.get(file);
}

function routeBetween(from, to, visited = new Set()) {
  if (from === to) return [to];
  if (visited.has(from)) return undefined;
  visited.add(from);
  for (const next of importsOf(from)) {
    const rest = routeBetween(next, to, visited);
    if (rest) return [from, ...rest];
  }
  return undefined;
}

function onEveryImport(context, check) {
  const visit = ({ source }) => {
    const target = typeof source?.value === 'string' && resolveImport(context.filename, source.value);
    const message = target && check(target);
    if (message) context.report({ node: source, message });
  };
  return { 'ImportDeclaration, ImportExpression, ExportAllDeclaration, ExportNamedDeclaration': visit };
}

export default {
  rules: {
    'import-direction': {
      meta: { schema: false },
      create: (context) =>
        onEveryImport(context, (target) => {
          const [{ layer, forbidden }] = context.options;
          const [folder] = path.relative(sourceRoot, target).split(path.sep);
          const isFace = folder.endsWith('.ts');
          return isFace || forbidden.includes(folder) ? `${layer}/ may not import from ${folder}` : undefined;
        }),
    },
    'no-cycle': {
      create: (context) =>
        onEveryImport(context, (target) => {
          const route = routeBetween(target, context.filename);
          return route && `import circle: ${route.map((file) => path.relative(sourceRoot, file)).join(' -> ')}`;
        }),
    },
  },
};
