// Turns the cases into a comparison with another checkout of vhostd, such as the last release.

/** How much worse than the baseline a figure may be. */
const [MIN_RATE, MAX_COST] = [0.95, 1.05];

const NAME = "baseline";

/** The two take their load together, on one core. They then meet the same noise, and a small difference shows. */
export function caseBeside(checkout, theCase) {
  const [ours] = theCase.entrants;
  return {
    ...theCase,
    entrants: [ours, { ...ours, name: NAME, checkout, isOptional: true }],
    isSimultaneous: true,
    rival: NAME,
    floors: { [NAME]: MIN_RATE },
    ceilings: { cost: MAX_COST, ...(theCase.ceilings?.memory && { memory: Number.POSITIVE_INFINITY }) },
  };
}

export function scaleBeside(checkout, scale) {
  return { ...scale, peer: { name: NAME, checkout }, most: MAX_COST };
}
