// The NBBO and trades of the last few minutes. The gateway keeps no quote history, so the lines are drawn
// from what the console has seen since the security was chosen.

import { $, empty, render, svg } from "../lib/dom.js";
import { count } from "../lib/format.js";
import { dollars, units } from "../lib/prices.js";

const SHORTEST_SPAN_MS = 30_000;
const LONGEST_SPAN_MS = 300_000;
const MOST_TRADES = 300;
const MARGIN = { top: 10, right: 54, bottom: 22, left: 10 };

const plot = $("#chart .plot");
let quotes = [];
let trades = new Map();
let tradesSeenAt = null;
let increment = 0;

export function clearChart() {
  [quotes, trades, tradesSeenAt] = [[], new Map(), null];
}

export function plotTrades(latest) {
  const now = Date.now();
  for (const trade of latest.toReversed()) {
    // The exchange clock may be frozen in another year, so a new trade is held to when it was first seen.
    const stamped = Date.parse(trade.time);
    const at = trades.get(trade.trade_id)?.at ?? (tradesSeenAt ? Math.min(Math.max(stamped, tradesSeenAt), now) : stamped);
    trades.set(trade.trade_id, { ...trade, at });
  }
  trades = new Map([...trades].slice(-MOST_TRADES));
  tradesSeenAt = now;
}

export function plotQuote(security) {
  const { nbbo } = security;
  const now = Date.now();
  quotes = quotes.filter(({ at }) => at > now - LONGEST_SPAN_MS);
  quotes.push({ at: now, bid: units(nbbo.bid), ask: units(nbbo.ask) });
  increment = units(security.increment);
  draw();
}

function priceTicks(prices) {
  const [low, high] = [Math.min(...prices) - increment / 2, Math.max(...prices) + increment / 2];
  let step = increment;
  while ((high - low) / step > 4) step *= 2;
  const first = Math.max(Math.floor(low / step), 0);
  return Array.from({ length: Math.ceil(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** A stepped line, broken where the side has no quote. */
function steps(side, x, y) {
  const segment = (quote, index) => {
    const across = index > 0 && quotes[index - 1][side] !== null ? `H${x(quote.at)}` : "";
    if (quote[side] === null) return across;
    return across ? `${across}V${y(quote[side])}` : `M${x(quote.at)} ${y(quote[side])}h0`;
  };
  return quotes.map(segment).join("");
}

function draw() {
  const now = quotes.at(-1).at;
  const span = Math.max(now - quotes[0].at, SHORTEST_SPAN_MS);
  const prints = [...trades.values()].filter(({ at, broken }) => !broken && at >= now - span && at <= now);
  const prices = [...quotes.flatMap(({ bid, ask }) => [bid, ask]), ...prints.map(({ price }) => units(price))].filter(Boolean);
  if (!prices.length) {
    render(plot, empty("Nothing to plot", "Quotes and trades are drawn as they come."));
    return;
  }
  const ticks = priceTicks(prices);
  const [right, bottom] = [plot.clientWidth - MARGIN.right, plot.clientHeight - MARGIN.bottom];
  const x = (at) => (right - ((now - at) / span) * (right - MARGIN.left)).toFixed(1);
  const y = (price) => (bottom - ((price - ticks[0]) / (ticks.at(-1) - ticks[0])) * (bottom - MARGIN.top)).toFixed(1);
  const gridLine = (price) => [
    svg("path", { class: "grid", d: `M${MARGIN.left} ${y(price)}H${right}` }),
    svg("text", { x: right + 8, y: y(price), dy: 4 }, dollars(price)),
  ];
  const print = (trade) =>
    svg(
      "circle",
      { "data-key": trade.trade_id, cx: x(trade.at), cy: y(units(trade.price)), r: 3.5 },
      svg("title", {}, `${count(trade.quantity)} at ${trade.price}`),
    );
  render(
    plot,
    svg(
      "svg",
      { role: "img", "aria-label": "The NBBO and trades over time" },
      svg("g", {}, ticks.map(gridLine)),
      svg("text", { x: MARGIN.left, y: bottom + 16 }, `${Math.round(span / 1000)} s ago`),
      svg("text", { x: right, y: bottom + 16, "text-anchor": "end" }, "now"),
      svg("path", { class: "buy", d: steps("bid", x, y) }),
      svg("path", { class: "sell", d: steps("ask", x, y) }),
      prints.map(print),
    ),
  );
}

new ResizeObserver(() => quotes.length && draw()).observe(plot);
