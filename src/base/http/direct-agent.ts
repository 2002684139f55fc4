// Reached only through import(). undici's own entry also loads fetch, WebSocket and caches, which takes twice as long
// as these two parts.
import type { Dispatcher } from 'undici';
import request from 'undici/lib/api/api-request.js';
import Agent from 'undici/lib/dispatcher/agent.js';

export function directAgent(options: ConstructorParameters<typeof Agent>[0]): Dispatcher {
  return Object.assign(new Agent(options), { request });
}
