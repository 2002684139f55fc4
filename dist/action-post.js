import { fileURLToPath } from 'node:url';
import { loadAction } from './bundle/index.js';

await (await loadAction()).post(fileURLToPath(new URL('action-cache.js', import.meta.url)));
