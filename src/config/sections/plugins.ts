// Where the legacy CLI's plugins lie, and what they are told.
import * as z from 'zod';
import { mapScalars } from '../../base/json.js';
import { anyJson } from '../../base/schema.js';
import { isSecretProperty } from '../credentials.js';
import type { Section } from '../part.js';

/** The attribute `plugindir`. Whoever chooses it chooses programs to run, which a checked-out project may not. */
export const pluginFolder: Section = (part) => {
  if (part.isFromProject)
    return part.warn(
      '"plugindir" is ignored, since this file was only found in the project. To run those plugins, name the file with --config.',
    );
  part.draft.plugins.folder = part.pathBeside(part.read(z.string().min(1)));
};

export const plugin: Section = (part) => {
  const {
    plugin: name,
    config,
    disableAutoRegistration,
  } = part.fields({
    plugin: z.string().min(1),
    config: anyJson.optional(),
    disableAutoRegistration: z.boolean().optional(),
  });
  mapScalars(config ?? null, (value, keys) => {
    if (typeof value === 'string' && isSecretProperty(String(keys.at(-1)))) part.task.hideSecret(value);
    return value;
  });
  part.draft.plugins.settings.set(name, { config: config ?? undefined, disableAutoRegistration });
};
