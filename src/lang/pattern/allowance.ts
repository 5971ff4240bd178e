// What one request's costly matches may take. Its own steps can get it refused; other requests can only make it wait.
import type { Steps } from "./backtrack.ts";
import { PatternPostponed, PatternTimeout } from "./errors.ts";
import { TimeBudget } from "./time-budget.ts";

/** For all of a request's counted matches. It comes to some tens of milliseconds. */
const MAX_STEPS = 1_500_000;
/** The steps that a request gets while the budget is empty, and then after its first wait. After another it gets all. */
const RATIONS = [20_000, 200_000];
/** A request whose costly matches take less than this, in milliseconds, costs the budget nothing. */
const FREE_TIME = 0.25;
/** After this, its matches are counted, since V8 cannot be stopped. */
const MAX_NATIVE_TIME = 20;

const budget = new TimeBudget();

class Allowance {
  private readonly turn: number;
  private steps = 0;
  private time = 0;

  constructor(turn: number) {
    this.turn = turn;
  }

  /** Runs a match, which is told whether it may take its chance with V8. */
  spend<T>(match: (steps: Steps, mayUseV8: boolean) => T): T {
    const began = performance.now();
    const ration = this.turn === 0 && budget.hasTime(began) ? undefined : RATIONS[this.turn];
    const steps = { taken: this.steps, most: ration ?? MAX_STEPS };
    try {
      return match(steps, ration === undefined && this.time < MAX_NATIVE_TIME);
    } catch (error) {
      throw error instanceof PatternTimeout && ration !== undefined ? new PatternPostponed() : error;
    } finally {
      const charged = Math.max(this.time, FREE_TIME);
      this.time += performance.now() - began;
      this.steps = steps.taken;
      if (this.time > charged) budget.spend(this.time - charged);
    }
  }
}

/** What cannot be started again, such as writing a log, is never postponed. */
const LAST_TURN = RATIONS.length;
let turn: number | undefined;
let current: Allowance | undefined;

export function allowance(): Allowance {
  if (turn === undefined) return new Allowance(LAST_TURN);
  current ??= new Allowance(turn);
  return current;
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

export function nextTurn(turnsSoFar: number): Promise<void> {
  return budget.nextTurn(turnsSoFar);
}
