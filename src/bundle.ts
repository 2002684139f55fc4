// The one entry of dist/, so that the library, the command and the action share their code.
export * from './index.js';

export const loadCli = () => import('./cli/main.js');
export const loadAction = () => import('./github/main.js');
export const loadCacheClient = () => import('./github/cache-client.js');
