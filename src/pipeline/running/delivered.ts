// Every step tells where it has delivered: in its own words, or else by the marks on its options.
import path from 'node:path';
import { statOf } from '../../base/files/files.js';
import type { Place } from '../../base/files/place.js';
import type { Delivered, PlanStatus, StepReport } from '../report/report.js';

type Report = StepReport<PlanStatus>;

export async function withDelivered({ delivered, ...report }: Report, marked: () => Promise<Place[]>): Promise<Report> {
  const { status, error } = report;
  const isWhole = !error && ['done', 'cached', 'pending'].includes(status);
  // The work is done, and must not fail over its description.
  const all = delivered ?? (isWhole ? await byMarks(status, marked).catch(() => []) : []);
  if (all.length === 0) return report;
  return { ...report, delivered: all.map((each) => ({ ...each, changed: each.changed && status !== 'cached' })) };
}

async function byMarks(status: PlanStatus, marked: () => Promise<Place[]>): Promise<Delivered[]> {
  const places = new Set<string>();
  for (const {
    label,
    names: [sort],
  } of await marked()) {
    // Absolute, as the user's secrets know it. A step need not write each file that it may.
    const file = sort === 'file' ? path.resolve(label) : undefined;
    if (file ? status === 'pending' || (await statOf(file)) : sort !== 'step') places.add(file ?? label);
  }
  return Array.from(places, (place) => ({ place, items: [], changed: true }));
}
