import type { Feature } from "./feature.ts";

/** These settings shape the variables of every kind of script. */
export interface CgiRules {
  /** This is `CGIPassAuth On`. */
  passesAuthorization: boolean;
  /** This is `CGIVar REQUEST_URI current-uri`. */
  hasCurrentUri: boolean;
}

export const cgi: Feature<CgiRules> = { defaults: { passesAuthorization: false, hasCurrentUri: false } };
