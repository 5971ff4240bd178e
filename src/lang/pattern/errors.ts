/** Thrown for a regular expression that is invalid or not supported. The message says why. */
export class PatternError extends Error {}

/** Thrown when a request has used up its allowance of steps, and has to be refused. */
export class PatternTimeout extends Error {}

/** Thrown when other requests have used up the shared time. This request has to wait for its turn and start again. */
export class PatternPostponed {}
