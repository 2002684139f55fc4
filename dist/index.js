import bundle from './bundle/index.js';

export const { InputError, PipelineError, defineStep, planPipeline, readsPath, runPipeline, runStep, validatePipeline, writesPath } = bundle;
