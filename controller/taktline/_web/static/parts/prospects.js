// The figures of carrying on, and of each choice beside it.

import { duration, number } from "../format.js";
import { html } from "../html.js";
import { Act } from "./acting.js";
import { Badge } from "./badges.js";
import { Icon } from "./icons.js";

const FIGURES = [
  ["finished", "Finished", number],
  ["late", "Late orders", number],
  ["mean_open", "Open orders", number],
  ["mean_flow_time", "Flow time", duration],
  ["setup_time", "Setups", duration, "wide-only"],
];

const VERDICTS = {
  better: ["running", "check", "Better"],
  worse: ["danger", "alarm", "Worse"],
  "trade-off": ["warning", "setup", "Trade-off"],
  "within noise": ["plain", "unknown", "Within noise"],
  same: ["plain", "unready", "Same"],
};

export const titled = (label) => label.replace(/^(carry|dispatch|release|routing)\b(?! out| put|-)/, (word) => word[0].toUpperCase() + word.slice(1));

/** Until the server has put it in words. */
const asAsked = ({ action, ...given }) => `${action} ${Object.values(given).map((each) => (typeof each === "object" ? JSON.stringify(each) : each)).join(" ")}`;

export function Prospects({ rows, selected, onSelect, onRemove, onApplied }) {
  return html`<div class="scroll"><table class="prospects">
    <thead><tr>
      <th>Choice</th><th>Verdict</th>
      ${FIGURES.map(([, title, , kind = ""]) => html`<th class="right ${kind}">${title}</th>`)}
      <th><span class="unseen">Actions</span></th>
    </tr></thead>
    <tbody>
      ${rows.map(({ choice, prospect }, place) => {
        const label = prospect ? titled(prospect.label) : choice ? asAsked(choice) : "Carry on as now";
        const [tone, icon, verdict] = VERDICTS[prospect?.verdict] ?? [];
        return html`<tr key=${JSON.stringify(choice)} class=${choice && place === selected ? "selected" : ""}>
          <th scope="row">
            <label>
              ${choice ? html`<input type="radio" name="shown" checked=${place === selected} onChange=${() => onSelect(place)} />` : html`<i />`}
              <bdi class="name">${label}</bdi>
            </label>
            ${prospect?.warning && html`<small class="bad">${prospect.warning}</small>`}
          </th>
          <td>${verdict && html`<${Badge} tone=${tone} icon=${icon}>${verdict}<//>`}</td>
          ${FIGURES.map(([name, , format, kind = ""]) => html`<td class="right ${kind}" data-figure=${name}>
            <${Outcome} figure=${prospect?.figures?.[name]} format=${format} />
          </td>`)}
          <td class="right">
            ${choice && html`<div class="buttons">
              ${prospect &&
              html`<${Act} action=${prospect.action} body=${{ ...prospect.body, note: "after a what-if" }} label="Apply ${label}"
                onDone=${() => onApplied(choice)}>Apply<//>`}
              <button class="quiet" aria-label="Remove ${label}" onClick=${() => onRemove(choice)}><${Icon} name="down" /></button>
            </div>`}
          </td>
        </tr>`;
      })}
    </tbody>
  </table></div>`;
}

function Outcome({ figure, format }) {
  if (figure?.mean == null) return html`<span class="faint">–</span>`;
  const { mean, low, high, difference, difference_high: most, verdict } = figure;
  const change = `${difference < 0 ? "−" : "+"}${format(Math.abs(difference))}${most > difference ? ` ± ${format(most - difference)}` : ""}`;
  return html`<b>${format(mean)}</b>
    <small class="faint">${low === high ? "\u00a0" : `${format(low)} to ${format(high)}`}</small>
    ${verdict &&
    html`<small class="difference" data-verdict=${verdict}>
      ${verdict === "same" ? "same" : html`${verdict === "within noise" && "~ "}${change}<span class="unseen">, ${verdict}</span>`}
    </small>`}`;
}
