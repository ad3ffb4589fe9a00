// Prices as whole numbers of $0.00001, as the engine holds them, so that sums and comparisons are exact.

const DOLLAR = 100_000;

export const units = (price) => (price === null ? null : Math.round(Number(price) * DOLLAR));
export const dollars = (price) => (price / DOLLAR).toFixed(5).replace(/0{1,3}$/, "");

/** In units. A one-sided or crossed quote has none. */
export function midpoint({ bid, ask }) {
  return bid && ask && units(bid) <= units(ask) ? (units(bid) + units(ask)) / 2 : null;
}

/** "locked", "crossed" or null. */
export function overlap({ bid, ask }) {
  if (!bid || !ask || units(bid) < units(ask)) return null;
  return units(bid) === units(ask) ? "locked" : "crossed";
}
