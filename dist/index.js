import bundle from './bundle/index.js';

export const { InputError, PipelineError, defineStep, planPipeline, runPipeline, runStep, validatePipeline } = bundle;
