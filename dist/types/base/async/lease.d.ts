/** Something that is opened by its first user, shared, and closed after its last. */
export interface Leasable<T> {
    /** Users with the same key share one instance. */
    readonly key: string;
    open(): T | Promise<T>;
    close?(value: T): void | Promise<void>;
    readonly maxUsers?: number;
    /** How long it stays open with no user. `Infinity` keeps it until the pool closes. */
    readonly graceMs?: number;
}
export interface Lease<T> {
    /** Throws after `release`. */
    readonly value: T;
    release(): void;
}
export declare class LeasePool {
    #private;
    constructor(onCloseFailure: (error: unknown) => void);
    acquire<T>(leasable: Leasable<T>): Promise<Lease<T>>;
    /** Closes everything, the newest first, whether or not it was released. */
    close(): Promise<void>;
}
