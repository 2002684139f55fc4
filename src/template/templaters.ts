import type { Templater } from './templater.js';

/** Each loads only when it is used. */
export const TEMPLATERS = {
  subst: async () => (await import('./subst/render.js')).renderSubst,
  go: async () => (await import('./go/render.js')).renderGo,
  spiff: async () => (await import('./spiff/render.js')).renderSpiff,
  handlebars: async () => (await import('./handlebars/render.js')).renderHandlebars,
  none: async () => (template) => template,
} satisfies Record<string, () => Promise<Templater>>;

export type TemplaterName = keyof typeof TEMPLATERS;

export const TEMPLATER_NAMES = Object.keys(TEMPLATERS) as [TemplaterName, ...TemplaterName[]];
