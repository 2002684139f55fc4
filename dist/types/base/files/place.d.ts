export interface Place {
    /** For messages. */
    readonly label: string;
    /** From the widest name to the narrowest. A place holds all that start with its names. */
    readonly names: readonly string[];
    /** For a place that is only some of what lies under its names: whether it may meet `inner`, which lies there. */
    readonly admits?: (inner: Place) => boolean;
    /** What the names of all its files end with, if that is known. */
    readonly ending?: string;
}
/** `file` is absolute, and need not exist yet. */
export declare function filePlace(file: string): Promise<Place>;
export declare function overlapOf(a: Place, b: Place): 'same' | 'partly' | undefined;
