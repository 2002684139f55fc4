// What a plugin answers to `info`, as far as it matters here.
import * as z from 'zod';

/** Go writes what is unset as null, or as empty text. */
export const word = z
  .string()
  .nullish()
  .transform((text) => text || undefined);
const list = <T extends z.ZodType>(item: T) =>
  z
    .array(item)
    .nullish()
    .transform((items) => items ?? []);

const constraint = z.object({ artifactType: word, mediaType: word, priority: z.number().optional() });
const handler = z.object({
  name: z.string(),
  constraints: list(constraint),
  autoRegistration: list(constraint),
  configScheme: word,
});

export const descriptionSchema = z.object({
  pluginName: z.string(),
  pluginVersion: word,
  accessMethods: list(z.object({ name: z.string(), version: word })),
  uploaders: list(handler),
  downloaders: list(handler),
  actions: list(z.object({ name: z.string(), consumerType: word, defaultSelectors: list(z.string()) })),
});

export type Description = z.output<typeof descriptionSchema>;
export type HandlerDescription = z.output<typeof handler>;

/** Whose credentials a plugin asks for. */
export const consumerId = z.record(z.string(), z.string()).nullish();
export type ConsumerId = z.output<typeof consumerId>;
