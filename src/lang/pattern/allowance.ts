// The limit on the work that rules may do for one request: slow patterns, wildcards, and building strings.
// A request is refused only for its own steps. Other requests can only make it wait.
import type { Eventually } from "../../base/eventually.ts";
import type { Steps } from "./backtrack.ts";
import { PatternPostponed, PatternTimeout } from "./errors.ts";
import { TimeBudget } from "./time-budget.ts";

/** A request may take this many steps in all, which comes to some tens of milliseconds. */
const MAX_STEPS = 1_500_000;
/** A step takes about this long. Work that is charged in advance is paid for at this rate. */
const STEP_MS = 20e-6;
/** Charges are added up until they reach this many steps, so that small ones do not read the clock. */
const MIN_CHARGE = 1000;
/**
 * While the shared time budget is empty, a request gets this many steps on its first try and its second. Its third
 * gets `MAX_STEPS`.
 */
const RATIONS = [20_000, 200_000];
/** Each request may use this many milliseconds without charging the shared budget. */
const FREE_MS = 0.25;
/** Once a request has used this much time, V8 gets no more of its slow matches, since V8 cannot be stopped. */
const MAX_NATIVE_MS = 20;

const budget = new TimeBudget();

class Allowance {
  private readonly turn: number;
  private steps = 0;
  private unsettledSteps = 0;
  private time = 0;

  constructor(turn: number) {
    this.turn = turn;
  }

  /** Runs a match that counts its own steps. The match is told whether it may use V8. */
  spend<T>(match: (steps: Steps, mayUseV8: boolean) => T): T {
    const began = performance.now();
    const ration = this.ration(began);
    const steps = { taken: this.steps, max: ration ?? MAX_STEPS };
    try {
      return match(steps, ration === undefined && this.time < MAX_NATIVE_MS);
    } catch (error) {
      throw error instanceof PatternTimeout && ration !== undefined ? new PatternPostponed() : error;
    } finally {
      this.steps = steps.taken;
      this.addTime(performance.now() - began);
    }
  }

  charge(steps: number, work: string): void {
    this.unsettledSteps += steps;
    if (this.unsettledSteps < MIN_CHARGE) return;
    const due = Math.ceil(this.unsettledSteps);
    const ration = this.ration(performance.now());
    this.unsettledSteps = 0;
    this.steps += due;
    if (this.steps > (ration ?? MAX_STEPS))
      throw ration === undefined ? new PatternTimeout(`${work} took too long`) : new PatternPostponed();
    this.addTime(due * STEP_MS);
  }

  /** Returns the steps that the request may take in this turn, or undefined if it may take all. */
  private ration(now: number): number | undefined {
    return this.turn === 0 && budget.hasTime(now) ? undefined : RATIONS[this.turn];
  }

  private addTime(milliseconds: number): void {
    const paid = Math.max(this.time, FREE_MS);
    this.time += milliseconds;
    if (this.time > paid) budget.spend(this.time - paid);
  }
}

/** A request is never postponed on this try. Work that cannot start again, such as writing a log, counts as being on it. */
const LAST_TURN = RATIONS.length;
let turn: number | undefined;
let current: Allowance | undefined;

/** Returns the allowance of the running request. Outside `withAllowance`, each call returns a new one. */
export function allowance(): Allowance {
  if (turn === undefined) return new Allowance(LAST_TURN);
  current ??= new Allowance(turn);
  return current;
}

/**
 * Counts steps against the running request, if there is one. `work` names them in the error log.
 * Throws `PatternTimeout` or `PatternPostponed`.
 */
export function charge(steps: number, work: string): void {
  if (turn !== undefined) allowance().charge(steps, work);
}

/** Counts a wildcard's comparisons of one character, of which four take about as long as a step. */
export function chargeWildcard(comparisons: number): void {
  charge(comparisons / 4, "Matching wildcards");
}

/** Counts bytes that are copied, hashed or encoded by native code, of which sixteen take about as long as a step. */
export function chargeCopy(bytes: number): void {
  charge(bytes / 16, "Building strings");
}

/** Runs a request's phases under one allowance. If that throws `PatternPostponed`, wait for `nextTurn` and try again. */
export function withAllowance<A, T>(turnsSoFar: number, phases: (argument: A) => T, argument: A): T {
  turn = turnsSoFar;
  try {
    return phases(argument);
  } finally {
    turn = current = undefined;
  }
}

/** Calls `next` with a value, as `when` does. An allowance ends at a wait, so after one `next` gets a new allowance. */
export function whenWithAllowance<T, U>(
  value: Eventually<T>,
  next: (value: T) => Eventually<U>,
): Eventually<U> {
  return value instanceof Promise
    ? value.then((settled) => withAllowance(LAST_TURN, next, settled))
    : next(value);
}

/** Resolves when a postponed request may try again. */
export function nextTurn(turnsSoFar: number): Promise<void> {
  return budget.nextTurn(turnsSoFar);
}
