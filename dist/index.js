export { InputError, PipelineError, defineStep, planPipeline, runPipeline, runStep, validatePipeline, z } from './bundle/index.js';
