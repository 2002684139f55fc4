import bundle from './bundle/index.js';

await (await bundle.loadCacheClient()).serveCacheRequest(process.argv.slice(2));
