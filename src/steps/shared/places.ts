// Marks for the options that name places. See pipeline/kind/roles.ts for what follows from them.
import type * as z from 'zod';
import type { Place } from '../../base/files/place.js';
import type { Task } from '../../base/task.js';
import { locateFile, withRole, type Role, type Use } from '../../pipeline/kind/roles.js';
import { VOLUME_ENDING } from '../../repository/bundle/sniff.js';
import { imagePlace, repositoryPlace } from '../../repository/addresses/places.js';
import { parseReference } from '../../repository/addresses/reference.js';
import { Session } from '../../repository/session.js';

type Notation = Omit<Role, 'use'>;
type Mark = <Schema extends z.ZodType>(notation: Notation, schema: Schema) => Schema;

const markAs =
  (use: Use): Mark =>
  (notation, schema) =>
    withRole(schema, { ...notation, use });

export const [reads, consults, writes, amends] = [markAs('read'), markAs('consult'), markAs('write'), markAs('amend')];

async function locateRepository(text: string, task: Task): Promise<Place[]> {
  const { repository } = parseReference(text, (await Session.open(task)).notation);
  const place = await repositoryPlace(repository);
  // A bundle in parts is written under one name, and read under that of its index.
  const whole = [...place.names.slice(0, -1), ...place.names.slice(-1).map((name) => name.replace(VOLUME_ENDING, ''))];
  return repository.type === 'registry' || !/\.(?:tar|tgz|gz)$/.test(whole.at(-1) ?? '')
    ? [place]
    : [{ ...place, names: whole }];
}

/** A file or a folder. */
export const PATH: Notation = { locate: locateFile };

/** A repository or a bundle, with or without a component. */
export const REPOSITORY: Notation = {
  locate: locateRepository,
  holdsReferences: true,
  decidedBy: (start) => /^(.*[^:/])\/\/[^"}]*$/s.exec(start)?.[1],
};

/** Whichever the text turns out to be. */
export const PATH_OR_REPOSITORY: Notation = {
  ...REPOSITORY,
  locate: async (text, task) => [
    ...(await locateRepository(text, task).catch(() => [])),
    ...(await locateFile(text, task)),
  ],
};

/** An image's repository in a registry. It may start with an alias. */
export const IMAGE: Notation = {
  holdsReferences: true,
  async locate(text, task) {
    const { parseDestination } = await import('../../deploy/snapshot.js');
    return [imagePlace(parseDestination(text.replace(/@sha\d+:.*/, ''), (await Session.open(task)).notation))];
  },
};

/** A handler's registration, whose configuration may be `@file`. */
export const REGISTRATION: Notation = {
  locate: (text, task) => (/^[^=]*=@/.test(text) ? locateFile(text.replace(/^[^=]*=@/, ''), task) : []),
};
