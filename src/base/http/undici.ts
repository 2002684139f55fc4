// Reached only through import(), so that a run that stays on the disk does not load it.
export { Agent, EnvHttpProxyAgent } from 'undici';
