// The library as users get it. Jest cannot link the source's modules when parallel steps import them at the same time.
import { BUILD } from './project.js';

export const { InputError, defineStep, planPipeline, readsPath, runPipeline, runStep, validatePipeline, writesPath } =
  await import(`${BUILD}/index.js`);
