import { watchStream, type ByteStream } from './bytes.js';
import type { Task } from '../task.js';

/** Counts the bytes towards the step's progress, and stops with the step. Without a known total, that grows too. */
export function withProgress(task: Task, stream: ByteStream, { knowsTotal = true } = {}): ByteStream {
  return watchStream(stream, task.signal, (done) => task.progress(knowsTotal ? { done } : { done, total: done }));
}
