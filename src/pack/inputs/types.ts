import { binaryInput } from './binary.js';
import { dirInput } from './dir.js';
import { dockerInput, dockerMultiInput } from './docker.js';
import { gitInput, mavenInput, npmInput, ocmInput, wgetInput } from './fetched.js';
import { fileInput } from './file.js';
import { helmInput } from './helm.js';
import type { InputType } from './input-type.js';
import { ociArtifactInput } from './oci-artifact.js';
import { spiffInput } from './spiff.js';
import { utf8Input } from './utf8.js';

export const INPUT_TYPES: readonly InputType[] = [
  fileInput,
  dirInput,
  utf8Input,
  binaryInput,
  spiffInput,
  helmInput,
  ociArtifactInput,
  dockerInput,
  dockerMultiInput,
  wgetInput,
  gitInput,
  npmInput,
  mavenInput,
  ocmInput,
];
