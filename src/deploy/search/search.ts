// Tries settings against the renderer, many in one go, and keeps those that do good and no harm.
import type { FileSet } from '../files/file-set.js';
import { standingOf, type Goal, type Scenario } from '../proof/scenario.js';
import { RenderError } from '../render/renderer.js';
import { describeField, type Field, type Rendering } from '../render/rendering.js';
import { readParts } from '../render/sightings.js';
import { asManyAsRender } from './halving.js';
import { describeKnob, pathOf, type Controls, type Knob, type Settings } from './knobs.js';

export type Renderings = ReadonlyMap<Scenario, Rendering>;

/** Settings that belong together, and the goals that they are meant for. */
interface Move {
  readonly settings: Settings;
  readonly goals: Goal[];
}

interface Harm {
  readonly reason: string;
  /** Text in which the culprit may show. */
  readonly evidence: string;
}

export class Search {
  readonly knobs: readonly Knob[];
  readonly settings = new Map<Knob, string>();
  /** Why the first attempt for a goal was given up. */
  readonly setbacks = new Map<Goal, string>();
  /** Fields whose change is no harm for now. */
  excuses: (field: Field) => boolean = () => false;
  readonly #files: FileSet;
  readonly #controls: Controls;
  /** What each scenario gives with the settings that are kept. */
  #renderings: Map<Scenario, Rendering>;

  constructor(files: FileSet, controls: Controls, renderings: Renderings) {
    this.knobs = controls.knobs;
    this.#files = files;
    this.#controls = controls;
    this.#renderings = new Map(renderings);
  }

  get scenarios(): Scenario[] {
    return [...this.#renderings.keys()];
  }

  get goals(): Goal[] {
    return this.scenarios.flatMap(({ goals }) => goals);
  }

  valueOf(knob: Knob): string {
    return this.settings.get(knob) ?? knob.value;
  }

  standing(goal: Goal): number {
    return standingOf(goal, this.renderingOf(goal.scenario));
  }

  /** The image as it is rendered by now. */
  nameOf(goal: Goal): string {
    return readParts(this.renderingOf(goal.scenario), goal.sighting.parts) ?? '';
  }

  renderingOf(scenario: Scenario): Rendering {
    return this.#renderings.get(scenario) ?? scenario.comparison.before;
  }

  /** From now on it must not be harmed either. What the settings have done to it already is let pass. */
  async add(scenario: Scenario): Promise<void> {
    const rendering = (await this.#render(this.settings, [scenario], false)).get(scenario);
    if (!rendering) return;
    scenario.comparison.tolerate(rendering);
    this.#renderings.set(scenario, rendering);
  }

  /** Renders with markers in the knobs, to see where each shows. Those that the chart refuses are left out. */
  async probe(markers: Settings, goals: readonly Goal[]): Promise<Renderings> {
    const scenarios = [...new Set(goals.map(({ scenario }) => scenario))];
    const result = await asManyAsRender(
      [...markers],
      (some) => this.#render(new Map([...this.settings, ...some]), scenarios, true),
      ([knob]) => pathOf(knob),
    );
    return result ?? new Map();
  }

  /** Tries each goal's options in their order, until it stands as high as wanted. */
  async improve(options: ReadonlyMap<Goal, readonly Settings[]>, wanted: number): Promise<void> {
    const tried = new Set<string>();
    const fixed = new Map<Knob, string>();
    for (;;) {
      const [moves, batch] = [new Map<string, Move>(), new Map(fixed)];
      for (const [goal, choices] of options) {
        if (this.standing(goal) >= wanted) continue;
        const settings = choices.find((choice) => !tried.has(this.#nameOf(choice)) && agree(choice, batch));
        if (!settings) continue;
        const move = moves.get(this.#nameOf(settings)) ?? { settings, goals: [] };
        move.goals.push(goal);
        moves.set(this.#nameOf(settings), move);
        for (const [knob, value] of settings) batch.set(knob, value);
      }
      if (moves.size === 0) return;
      for (const name of moves.keys()) tried.add(name);
      for (const { settings } of await this.#attempt([...moves.values()]))
        for (const [knob, value] of settings) fixed.set(knob, value);
    }
  }

  /** For settings that nothing rendered depends on. Gives those that were kept. */
  async offer(choices: readonly Settings[]): Promise<Settings[]> {
    return (await this.#attempt(choices.map((settings) => ({ settings, goals: [] })))).map(({ settings }) => settings);
  }

  async #attempt(moves: readonly Move[]): Promise<Move[]> {
    const [first] = moves;
    if (!first) return [];
    const settings = new Map([...this.settings, ...moves.flatMap((move) => [...move.settings])]);
    const outcome = await this.#try(settings);
    if ('reason' in outcome) {
      if (moves.length === 1) return this.#giveUp(first, outcome.reason);
      const suspects = moves.filter((move) => shows(move, outcome.evidence));
      const others = moves.filter((move) => !suspects.includes(move));
      const half = Math.ceil(moves.length / 2);
      const groups = suspects.length > 0 ? [others] : [moves.slice(0, half), moves.slice(half)];
      for (const suspect of suspects) {
        const hasDouble = suspects.some((other) => other !== suspect && digestIn(other) === digestIn(suspect));
        if (hasDouble) groups.push([suspect]);
        else this.#giveUp(suspect, outcome.reason);
      }
      const kept: Move[] = [];
      for (const group of groups) kept.push(...(await this.#attempt(group)));
      return kept;
    }
    const rises = (goal: Goal): boolean =>
      standingOf(goal, outcome.get(goal.scenario) ?? new Map()) > this.standing(goal);
    const useful = moves.filter(({ goals }) => goals.length === 0 || goals.some(rises));
    if (useful.length < moves.length) return this.#attempt(useful);
    for (const [knob, value] of settings) this.settings.set(knob, value);
    this.#renderings = outcome;
    return useful;
  }

  #giveUp({ settings, goals }: Move, reason: string): [] {
    const names = [...settings].filter(([knob, value]) => value !== knob.value).map(([knob]) => describeKnob(knob));
    for (const goal of goals)
      if (!this.setbacks.has(goal)) this.setbacks.set(goal, `with another ${names.join(' and ')}, ${reason}`);
    return [];
  }

  async #try(settings: Settings): Promise<Map<Scenario, Rendering> | Harm> {
    const renderings = await this.#render(settings, this.scenarios, false).catch((error: unknown) => {
      if (error instanceof RenderError) return error;
      throw error;
    });
    if (renderings instanceof RenderError)
      return { reason: renderings.message.replace(/\.$/, ''), evidence: renderings.message };
    const harmed: Field[] = [];
    for (const [scenario, after] of renderings) {
      const spoilt = scenario.goals.filter((goal) => standingOf(goal, after) < this.standing(goal));
      harmed.push(...spoilt.map(({ sighting: { field } }) => ({ ...field, text: '' })));
      harmed.push(...(await scenario.sideEffects(after)).filter((field) => !this.excuses(field)));
    }
    const [first] = harmed;
    if (!first) return renderings;
    return { reason: `${describeField(first)} changes too`, evidence: harmed.map(({ text }) => text).join('\n') };
  }

  async #render(
    settings: Settings,
    scenarios: readonly Scenario[],
    isProbe: boolean,
  ): Promise<Map<Scenario, Rendering>> {
    const files = this.#files.fork();
    const overrides = await this.#controls.apply(settings, files);
    const renderings = new Map<Scenario, Rendering>();
    for (const scenario of scenarios) renderings.set(scenario, await scenario.render(files, { overrides, isProbe }));
    return renderings;
  }

  #nameOf(settings: Settings): string {
    return JSON.stringify(Array.from(settings, ([knob, value]) => [this.knobs.indexOf(knob), value]));
  }
}

export function agree(one: Settings, other: Settings): boolean {
  return [...one].every(([knob, value]) => (other.get(knob) ?? value) === value);
}

/** The start of the digest that a move writes. A label may hold no more of it. */
function digestIn({ settings }: Move): string | undefined {
  return /[\da-f]{64}/.exec([...settings.values()].join(' '))?.[0].slice(0, 16);
}

function shows(move: Move, evidence: string): boolean {
  const digest = digestIn(move);
  return digest !== undefined && evidence.includes(digest);
}
