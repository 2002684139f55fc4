import { environmentOf, variableKey } from '../../base/environment.js';
import type { JsonObject } from '../../base/json.js';
import type { Environment } from '../../base/task.js';
import type { ExpressionReference, Scope } from './expression.js';

export interface ScopeValues {
  readonly vars: JsonObject;
  readonly hostEnv: Environment;
  /** Without the secrets. */
  readonly env: Environment;
  readonly matrix?: JsonObject;
  readonly gaps?: Scope['gaps'];
  readonly step?: (reference: ExpressionReference) => JsonObject;
}

export function withoutVariables(env: Environment, names: Iterable<string>): Environment {
  const hidden = new Set([...names].map(variableKey));
  return environmentOf(Object.fromEntries(Object.entries(env).filter(([name]) => !hidden.has(variableKey(name)))));
}

/** As in a workflow, an unset variable or secret is empty. */
export function createScope({ vars, hostEnv, env, matrix = {}, step, gaps }: ScopeValues): Scope {
  return {
    gaps,
    lookUp(reference) {
      const { context, path } = reference;
      const [name] = path;
      if (context === 'vars' || context === 'matrix') return context === 'vars' ? vars : matrix;
      if (name === undefined) return context === 'env' ? env : {};
      if (context === 'steps') return { [name]: step?.(reference) };
      const value = (context === 'env' ? env : hostEnv)[name];
      return { [name]: typeof value === 'string' ? value : '' };
    },
  };
}
