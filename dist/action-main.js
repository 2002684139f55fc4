import { fileURLToPath } from 'node:url';
import bundle from './bundle/index.js';

await (await bundle.loadAction()).main(fileURLToPath(new URL('action-cache.js', import.meta.url)));
