/** A value that is nearly always at hand. Only a lookup or a password hash makes it a promise. */
export type Eventually<T> = T | Promise<T>;

/** Like `then`, but at once if the value is already there. */
export function when<T, U>(value: Eventually<T>, next: (value: T) => Eventually<U>): Eventually<U> {
  return value instanceof Promise ? value.then(next) : next(value);
}
