// What the product owes: each version that it delivered, until someone deletes or replaces a part of it.
import { expect } from '@jest/globals';

export const SHOP = 'acme.org/shop';
export const BASE = 'acme.org/base';
export const RELEASES = ['1.0.0', '2.0.0', '3.0.0'];

/** The first two releases share their child. */
export const baseOf = (release) => (release === '3.0.0' ? '2.0.0' : '1.0.0');

export class Model {
  /** `{ place, release }` */
  delivered = [];
  /** The release in the bundle, if there is one. */
  bundled;

  constructor(world) {
    this.world = world;
  }

  ref({ place, release }) {
    return `${this.world.address(place)}//${SHOP}:${release}`;
  }

  owes({ place, release }) {
    return this.delivered.some((each) => each.place === place && each.release === release);
  }

  deliver(version) {
    if (!this.owes(version)) this.delivered.push(version);
  }

  release(isLost) {
    this.delivered = this.delivered.filter((version) => !isLost(version));
  }

  /** For a child that was replaced or deleted. */
  releaseParents(place, base) {
    this.release((version) => version.place === place && baseOf(version.release) === base);
  }

  /** Most steps should have something to work on, so a small number picks among what was delivered. */
  pick({ choice, place, release }) {
    return (choice < 8 && this.delivered[choice % this.delivered.length]) || { place, release };
  }

  async descriptors(from) {
    const { stdout, error } = await this.world.step('get', { from, recursive: true, output: 'json' });
    expect(error).toBeUndefined();
    return JSON.parse(stdout).map(({ component }) => component);
  }

  /** Every delivered version verifies, and every address in it serves its own image. */
  async check() {
    if (this.delivered.length === 0) return;
    const from = this.delivered.map((version) => this.ref(version));
    expect((await this.world.step('verify', { from, 'public-key': 'acme.pub' })).error).toBeUndefined();
    for (const { access, digest } of (await this.descriptors(from)).flatMap(({ resources }) => resources)) {
      if (access.imageReference) expect(this.world.pull(access.imageReference)).toBe(`sha256:${digest.value}`);
    }
  }
}
