/** The source is no regular expression, or one that cannot be honoured. The message says why. */
export class PatternError extends Error {}

/** A match took too long and was given up, so the request has to be refused. */
export class PatternTimeout extends Error {}

/** Other requests have used up the time for costly matches. This one has to wait for its turn, and start again. */
export class PatternPostponed {}
