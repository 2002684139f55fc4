import type { ErrorCode, Location, Problem } from '../../base/errors.js';
export type OutputValue = null | boolean | number | string | readonly OutputValue[] | {
    readonly [key: string]: OutputValue;
};
export type Outputs = Readonly<Record<string, OutputValue | undefined>>;
export type StepStatus = 'done' | 'cached' | 'skipped' | 'failed' | 'cancelled';
export interface ErrorReport {
    readonly code: ErrorCode;
    readonly message: string;
    /** The mistakes behind the message, where they have a place in a file. */
    readonly problems?: readonly Problem[];
}
/** What a step has put in one place. In a plan: what it would put there, as far as that is known. */
export interface Delivered {
    /** An absolute path, or an address. */
    readonly place: string;
    /** What the place got, such as component versions or images. Empty where the place says it all, as a file does. */
    readonly items: readonly string[];
    /** False if all of it was there already. */
    readonly changed: boolean;
}
export interface StepReport<Status = StepStatus> {
    readonly status: Status;
    readonly outputs: Outputs;
    /** Why it ran, would run, or was skipped. */
    readonly reason?: string;
    readonly error?: ErrorReport;
    /** What the step printed as its result. */
    readonly stdout?: string;
    /** In a plan: what the step would do. */
    readonly details?: readonly string[];
    /** A step that failed names only the places that it has finished. */
    readonly delivered?: readonly Delivered[];
    readonly durationMs?: number;
}
export interface Report<Status = StepStatus> {
    readonly status: 'succeeded' | 'failed' | 'cancelled';
    /** By step id; a matrix step has an entry for each instance, such as `promote[eu]`. */
    readonly steps: Readonly<Record<string, StepReport<Status>>>;
}
/** In a plan, a step that would run is `pending`. */
export type PlanStatus = StepStatus | 'pending';
export type Plan = Report<PlanStatus>;
export interface StepOutline {
    readonly id: string;
    /** The step kind, or `run`. */
    readonly kind: string;
    readonly needs: readonly string[];
}
/** No event holds a secret. New types of event may be added. */
export type PipelineEvent = {
    readonly type: 'run-started';
    readonly name?: string;
    readonly steps: readonly StepOutline[];
} | {
    readonly type: 'step-started';
    readonly step: string;
    readonly reason: string;
} | {
    readonly type: 'step-progress';
    readonly step: string;
    readonly doneBytes: number;
    readonly totalBytes: number;
} | {
    readonly type: 'step-log';
    readonly step: string;
    readonly text: string;
} | {
    readonly type: 'warning';
    readonly step?: string;
    readonly message: string;
    readonly location?: Location;
} | {
    readonly type: 'step-finished';
    readonly step: string;
    readonly report: StepReport<PlanStatus>;
};
