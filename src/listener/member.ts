/** A connection as the pool sees it, at any stage of its life. */
export abstract class Member {
  /** On `clock.now`. */
  abstract readonly deadline: number;

  // The pool alone sets these four.
  /** Whether it will be advanced at the end of this turn. */
  isDue = false;
  /** Its place among the members. */
  index = 0;
  /** Its neighbours among those that wait for a request. */
  previous: Member | undefined = undefined;
  next: Member | undefined = undefined;

  /** The two halves of a turn, for a member that has asked the pool to schedule it. */
  advance(): void {}
  flush(): void {}

  abstract expire(): void;
  /** Close now if idle, and otherwise after the response. */
  abstract shutDown(): void;
  abstract destroy(): void;
}
