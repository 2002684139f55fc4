import { discard } from '../../base/files/disk.js';
import type { ArchiveHost, Task } from '../../base/task.js';
import type { Outlet } from './outlet.js';

/** A host takes only whole files from the disk, so this is the one way out that needs room for a copy. */
export function hostOutlet(task: Task, host: ArchiveHost): Outlet {
  const staged = new Map<string, string>();
  return {
    async stage({ name }, bytes) {
      staged.set(name, await task.spool(bytes));
    },
    async publish() {
      for (const [name, file] of staged) {
        await host.upload(name, file);
        await discard(file);
        staged.delete(name);
      }
    },
    // The run removes its temporary files itself.
    discard: async () => staged.clear(),
  };
}
