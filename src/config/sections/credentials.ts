import * as z from 'zod';
import type { Section } from '../part.js';
import { addConsumer } from './consumer.js';
import { deferredProperties, fileStoreOf, namedCredentialsOf, readProperties } from './credential-specs.js';
import { vaultSourceOf } from './vault-consumers.js';
import { isVault } from './vault.js';

export const credentials: Section = (part) => {
  const { draft } = part;
  part.knows('consumers', 'repositories', 'aliases');
  for (const item of part.items('consumers')) item.unlessBlank(() => addConsumer(item, draft.consumers));
  for (const item of part.items('repositories')) {
    item.unlessBlank(() => {
      const { repository } = item.fields(
        { repository: z.object({ propagateConsumerIdentity: z.boolean().optional() }) },
        'credentials',
      );
      if (isVault(item.at('repository'))) {
        const vault = vaultSourceOf(item.at('repository'));
        if (repository.propagateConsumerIdentity) draft.credentialSources.push(vault);
        else item.warn('this Vault is not asked for credentials. Set "propagateConsumerIdentity: true".');
        return;
      }
      const source = fileStoreOf(item.at('repository'));
      // For its warning: no other store knows which host its credentials are for.
      if (!source) namedCredentialsOf(item.at('repository'));
      else if (repository.propagateConsumerIdentity !== false) draft.credentialSources.push(source);
    });
  }
  for (const [name, item] of part.members('aliases')) {
    item.unlessBlank(() => {
      item.fields({ repository: z.object({}) }, 'credentials');
      const store = namedCredentialsOf(item.at('repository'));
      draft.credentialAliases.set(name, store ?? (async () => ({})));
    });
  }
};

export const memory: Section = (part) => {
  const { repoName } = part.fields({ repoName: z.string() }, 'credentials');
  const store = new Map(part.draft.memory.get(repoName));
  part.draft.memory.set(repoName, store);
  for (const item of part.items('credentials')) {
    item.unlessBlank(() => {
      const { credentialsName } = item.fields({ credentialsName: z.string() }, 'credentials', 'reference');
      const reference = item.at('reference');
      const direct = reference.value === null ? readProperties(item.at('credentials')) : undefined;
      store.set(credentialsName, direct ? async () => direct : deferredProperties(reference));
    });
  }
};
