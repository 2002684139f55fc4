// `localize` and `configure` take more than ocm-controller does, so rules that passed there may fail in the cluster.
import { describeResource } from '../../access/elements.js';
import { InputError, PipelineError, type Problem } from '../../base/errors.js';
import { isObject, type JsonObject, type JsonPath } from '../../base/json.js';
import { LOCAL_BLOB_TYPES } from '../../descriptor/local-access.js';
import { OCI_ARTIFACT_TYPES } from '../../access/types/oci-artifact.js';
import { baseType } from '../../descriptor/model.js';
import type { ComponentTree } from '../component-tree.js';
import type { ConfigData, LocalizationRule } from '../config-data.js';
import type { FileSet } from '../files/file-set.js';
import { addressOf } from '../image-location.js';
import { parseForEditing } from '../yaml/edit.js';

export async function doubtsAboutRules(tree: ComponentTree, rules: ConfigData, files: FileSet): Promise<Problem[]> {
  const doubts: Problem[] = [];
  const note = (at: JsonPath, message: string | undefined): void =>
    void (message && doubts.push({ message, location: rules.written.locate(at) }));
  for (const [index, { file }] of (rules.configuration?.rules ?? []).entries())
    note(['configuration', 'rules', index, 'file'], await doubtAboutFile(files, file));
  for (const [index, rule] of (rules.localization ?? []).entries()) {
    const { name, ...more } = rule.resource ?? {};
    const ignored = [...Object.keys(more), ...(rule.digest ? ['digest'] : [])];
    note(['localization', index, 'file'], await doubtAboutFile(files, rule.file));
    if (ignored.length > 0)
      note(['localization', index], `ocm-controller ignores "${ignored.join('" and "')}" in a rule.`);
    if (name !== undefined) note(['localization', index], await doubtAboutImage(tree, rules, rule, name));
  }
  return doubts;
}

async function doubtAboutFile(files: FileSet, written: string): Promise<string | undefined> {
  const chartName = (await files.chartIn('.'))?.name;
  if (typeof chartName === 'string' && !written.replace(/^\.\//, '').startsWith(`${chartName}/`))
    return `ocm-controller keeps a packaged chart's top folder. Write "${chartName}/${written}".`;
  try {
    const { text } = await files.read(await files.resolve(written));
    const documents = parseForEditing(text).filter(
      (document) => document.errors.length === 0 && document.toJS() !== null,
    );
    if (documents.length < 2) return undefined;
    return `ocm-controller keeps only the first of the ${documents.length} documents in ${written}. Give each a file of its own.`;
  } catch (error) {
    if (error instanceof InputError) return `ocm-controller will fail at this rule: ${error.message}`;
    throw error;
  }
}

async function doubtAboutImage(
  tree: ComponentTree,
  { holder }: ConfigData,
  rule: LocalizationRule,
  name: string,
): Promise<string | undefined> {
  try {
    const held = await tree.find({ referencePath: holder?.referencePath ?? [], identity: { name } });
    if (!givesAddress(held.resource.access))
      return `ocm-controller finds no address in the ${held.resource.access.type} access of ${describeResource(held)}. Transfer the version with "copy-resources" and "upload-as: ociArtifact".`;
    if (rule.tag === undefined || addressOf(held)?.digest === undefined) return undefined;
    return `${describeResource(held)} is pinned by digest, so ocm-controller writes "sha256:…" to ${rule.tag}, and "repository:sha256:…" cannot be pulled. Use an "image" rule, or "controller: flux".`;
  } catch (error) {
    const isAboutName = error instanceof PipelineError && ['NOT_FOUND', 'INVALID_INPUT'].includes(error.code);
    if (isAboutName) return `ocm-controller will fail at this rule: ${error.message}`;
    throw error;
  }
}

function givesAddress({ type, globalAccess }: JsonObject): boolean {
  const name = typeof type === 'string' ? baseType(type) : '';
  if (LOCAL_BLOB_TYPES.includes(name)) return isObject(globalAccess) && givesAddress(globalAccess);
  return name === 'ociBlob' || OCI_ARTIFACT_TYPES.includes(name);
}
