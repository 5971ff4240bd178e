/** A value that is nearly always at hand. Only a lookup or a password hash makes it a promise. */
export type Eventually<T> = T | Promise<T>;

/** Calls `next` with a value: at once if it is there, or else when its promise resolves. */
export function when<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
