import { loadCacheClient } from './bundle/index.js';

await (await loadCacheClient()).serveCacheRequest(process.argv.slice(2));
