// Reached only through import(), so that a run without a proxy does not load all of undici.
export { EnvHttpProxyAgent } from 'undici';
