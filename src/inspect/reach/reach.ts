import type { Config, Server } from "../../config/model/config.ts";
import { Places } from "../probes/places.ts";
import { type Probe, reaches } from "../probes/probe.ts";
import { SampleNames } from "../probes/sample-names.ts";
import { explainerOf } from "../rule-sets/explainers.ts";

/** Searches for a request that reaches a server. Each request is put to the real matcher. */
export class Reach {
  readonly config: Config;
  readonly places: Places;
  readonly sampleNames: SampleNames;

  constructor(config: Config) {
    this.config = config;
    this.places = new Places(config);
    this.sampleNames = new SampleNames(config.vhosts);
  }

  /** Returns the most natural request that reaches the server, or undefined if none can. */
  example(server: Server): Probe | undefined {
    for (const probe of explainerOf(this.config).attempts(server, this.places, this.sampleNames))
      if (reaches(probe, server)) return probe;
    return undefined;
  }
}
