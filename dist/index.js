export { InputError, PipelineError, defineStep, planPipeline, runPipeline, runStep, validatePipeline } from './bundle/index.js';
