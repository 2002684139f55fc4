import { sortSteps } from './graph.js';
import type { StepOutline } from '../report/report.js';

/** One block for each set of steps that can run at once. */
export function textDiagram(steps: readonly StepOutline[]): string {
  const levels = new Map<string, number>();
  const lines: string[][] = [];
  const width = steps.reduce((widest, { id, kind }) => Math.max(widest, id.length + kind.length + 3), 0);
  for (const { id, kind, needs } of sortSteps(steps).order) {
    const level = needs.reduce((deepest, needed) => Math.max(deepest, (levels.get(needed) ?? 0) + 1), 0);
    levels.set(id, level);
    (lines[level] ??= []).push(
      `${`${id} (${kind})`.padEnd(width)}${needs.length > 0 ? `  <- ${needs.join(', ')}` : ''}`.trimEnd(),
    );
  }
  const margin = String(lines.length).length + 2;
  return lines
    .flatMap((block, level) =>
      block.map((line, index) => `${(index === 0 ? `${level + 1}.` : '').padEnd(margin)}${line}\n`),
    )
    .join('');
}

/** Nodes are numbered, since Mermaid reserves words such as `end`. `classOf` names a node's style class. */
export function mermaidDiagram(steps: readonly StepOutline[], classOf?: (id: string) => string | undefined): string {
  const nodes = new Map(steps.map(({ id }, index) => [id, `n${index}`]));
  const lines = steps.flatMap(({ id, kind, needs }) => {
    const style = classOf?.(id);
    return [
      `${nodes.get(id)}["${id} (${kind})"]${style ? `:::${style}` : ''}`,
      ...needs.map((needed) => `${nodes.get(needed)} --> ${nodes.get(id)}`),
    ];
  });
  return `flowchart LR\n${lines.map((line) => `  ${line}\n`).join('')}`;
}
