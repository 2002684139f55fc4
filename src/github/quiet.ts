// The toolkit prints each of its moves, and has no switch for that.
import { AsyncLocalStorage } from 'node:async_hooks';

const inToolkit = new AsyncLocalStorage<true>();
let isInstalled = false;

/** What `action` prints goes to the runner's debug log. Its commands, such as masks and warnings, stay as they are. */
export function quietly<T>(action: () => Promise<T>): Promise<T> {
  if (!isInstalled) {
    const write = process.stdout.write.bind(process.stdout) as (text: unknown, ...rest: unknown[]) => boolean;
    process.stdout.write = (text: unknown, ...rest: unknown[]) => {
      const isChatter = inToolkit.getStore() && typeof text === 'string' && !text.startsWith('::');
      return write(isChatter ? text.replace(/^(?=.)/gm, '::debug::') : text, ...rest);
    };
    isInstalled = true;
  }
  return inToolkit.run(true, action);
}
