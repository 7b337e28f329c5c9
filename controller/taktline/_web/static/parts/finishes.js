// When each open order leaves: its 80% interval on a time line, as now and under one choice.

import { useState } from "preact/hooks";
import { clock, number, percent, ticks } from "../format.js";
import { html } from "../html.js";
import { Badge, JobLink } from "./badges.js";
import { Empty, Pager, Panel } from "./layout.js";
import { titled } from "./prospects.js";

const PAGE = 25;

export function Finishes({ forecast, other, awaited, now }) {
  const [offset, setOffset] = useState(0);
  const { orders, at, until } = forecast;
  const shown = [forecast.prospects[0], other].filter(Boolean);
  const page = orders.map((order, index) => ({ order, finishes: shown.map((each) => each.finishes[index]) })).slice(offset, offset + PAGE);
  const times = page.flatMap(({ order, finishes }) => (order.held ? [] : [order.due ?? at, ...finishes.map((each) => each.high ?? until)]));
  const end = Math.min(until, at + 1.06 * (Math.max(at, ...times) - at) || until);
  const place = (time) => `${(100 * (Math.min(Math.max(time ?? end, at), end) - at)) / (end - at || 1)}%`;
  const marks = ticks(at, end, 7).filter((each) => each.at > at + (end - at) / 40 && each.at < end - (end - at) / 40);
  const time = (moment) => (moment == null ? "later" : clock(moment, now));

  const key = html`<ul class="key">
    <li><i class="swatch as-now" />As now</li>
    ${other && html`<li><i class="swatch tried" /><bdi>${titled(other.label)}</bdi></li>`}
    <li class="wide-only"><i class="due" />Due</li>
  </ul>`;
  return html`<${Panel} title="When the open orders leave" kind=${awaited ? "awaited" : ""} aside=${orders.length > 0 && key}>
    ${!orders.length && html`<${Empty}>No order is open.<//>`}
    ${orders.length > 0 &&
    html`<div class="scroll"><table class="finishes">
      <thead><tr>
        <th>Order</th><th class="right">Due</th>
        <th class="axis wide-only" aria-hidden="true"><div>${marks.map((each) => html`<span style=${{ left: place(each.at) }}>${each.label}</span>`)}</div></th>
        ${shown.map((_, index) => html`<th class="right">${index ? "With the choice" : "As now"}</th><th class="right">Late</th>`)}
      </tr></thead>
      <tbody>
        ${page.map(({ order, finishes }) => html`<tr key=${order.job}>
          <th scope="row"><${JobLink} name=${order.job} /></th>
          <td class="right soft">${clock(order.due, now)}</td>
          <td class="axis wide-only" aria-hidden="true"><div>
            ${marks.map((each) => html`<i class="rule" style=${{ left: place(each.at) }} />`)}
            ${finishes.map(({ low, expected, high }, index) => html`<div class="lane ${index ? "tried" : "as-now"}">
              ${low != null && html`<i class="range ${high == null ? "open" : ""}" style=${{ left: place(low), right: `calc(100% - ${place(high)})` }} />`}
              ${expected != null && html`<i class="middle" style=${{ left: place(expected) }} />`}
            </div>`)}
            ${order.due != null && order.due <= end && html`<i class="due" style=${{ left: place(order.due) }} />`}
          </div></td>
          ${finishes.map(({ low, expected, high, late_chance: chance }) => html`
            <td class="right">
              ${order.held && low == null ? html`<${Badge} tone="held" icon="held">Held<//>` : time(expected)}
              ${time(low) !== time(high) && html`<small class="faint">${time(low)} to ${time(high)}</small>`}
            </td>
            <td class="right ${chance >= 0.5 ? "bad" : chance >= 0.1 ? "aged" : "faint"}">${percent(chance)}</td>`)}
        </tr>`)}
      </tbody>
    </table></div>`}
    <${Pager} offset=${offset} size=${PAGE} total=${orders.length} onChange=${setOffset}
      noun=${orders.length < forecast.order_count ? `orders due first, of ${number(forecast.order_count)}` : "orders"} />
  <//>`;
}
