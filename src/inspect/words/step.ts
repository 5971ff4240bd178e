/** One line of an explanation. */
export interface Step {
  /** The step's name in `explain --json`, which is the same under every rule set. */
  readonly step: string;
  /** What the text calls the step, if not by that name. */
  readonly label?: string | undefined;
  readonly outcome: string;
}
