/** One line of an explanation. */
export interface Step {
  readonly step: string;
  readonly outcome: string;
}
