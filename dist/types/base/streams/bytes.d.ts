/** Bytes on their way. Leaving the loop early releases whatever is behind them. */
export type ByteStream = AsyncIterable<Uint8Array>;
export declare function streamOf(content: Uint8Array | string): ByteStream;
/** For documents, never for blobs: hence the limit. */
export declare function collect(stream: ByteStream, limit: number, what: string): Promise<Buffer>;
/** Reads to the end for the checks that reading makes, and gives the size. */
export declare function drain(stream: ByteStream): Promise<number>;
/** The bytes from `start` up to, but without, `end`. */
export declare function sliceStream(stream: ByteStream, start: number, end?: number): ByteStream;
/** Reports each chunk's size, and stops when the signal says so. */
export declare function watchStream(stream: ByteStream, signal: AbortSignal, onBytes?: (count: number) => void): ByteStream;
/** Pieces of exactly this size, and a shorter last one. */
export declare function rechunk(stream: ByteStream, size: number): ByteStream;
