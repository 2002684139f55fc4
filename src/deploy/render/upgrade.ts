// A chart may deploy an image only when it is upgraded, as in a job that migrates data.
import { formatPath } from '../../base/json.js';
import { withSubCharts, type Chart } from './chart.js';
import { liesIn } from './deployables.js';
import { RenderError } from './renderer.js';
import type { Rendering } from './rendering.js';
import { findImages, isDeployed, type Sighting } from './sightings.js';

/** A value may be a template too. */
const TEMPLATE = /(?:^|\/)(?:templates\/|values\.yaml$)/;

interface Upgrade {
  readonly rendering: Rendering;
  /** The images that an installation does not have in the same place. */
  readonly added: readonly Sighting[];
}

/** `undefined` if an upgrade shows no further image, or does not render: many charts then ask the cluster for a password. */
export async function upgradeBeyond(
  chart: Chart,
  installed: Rendering,
  renderUpgrade: () => Promise<Rendering>,
): Promise<Upgrade | undefined> {
  if (!(await tellsUpgrades(chart))) return undefined;
  const rendering = await renderUpgrade().catch((error: unknown) => {
    if (!(error instanceof RenderError)) throw error;
  });
  if (!rendering) return undefined;
  const known = new Set(findImages(installed).map(identityOf));
  const added = findImages(rendering).filter((sighting) => isDeployed(sighting) && !known.has(identityOf(sighting)));
  return added.length > 0 ? { rendering, added } : undefined;
}

async function tellsUpgrades(top: Chart): Promise<boolean> {
  for (const { chart } of withSubCharts(top)) {
    for (const name of chart.files.fileNames.filter((file) => liesIn(chart.folder, file) && TEMPLATE.test(file))) {
      if (/\.Is(?:Upgrade|Install)\b/.test((await chart.files.readBytes(name)).toString())) return true;
    }
  }
  return false;
}

function identityOf({ field, written }: Sighting): string {
  return `${field.object.title} ${formatPath(field.path)} ${written}`;
}
