export { InputError, PipelineError, type ErrorCode, type Location, type Problem } from './base/errors.js';
export type { Leasable } from './base/async/lease.js';
export type { StepContext } from './base/task.js';
export type { Delivered, ErrorReport, OutputValue, Outputs, PipelineEvent, Plan, PlanStatus, Report, StepOutline, StepReport, StepStatus, } from './pipeline/report/report.js';
export { defineStep, readsPath, writesPath, type StepDefinition, type StepKind, type Work, } from './pipeline/kind/step-kind.js';
export { planPipeline, runPipeline, runStep, validatePipeline, type PipelineOptions, type StepRunOptions, } from './steps/api.js';
