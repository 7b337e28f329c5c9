import { clock } from "../format.js";
import { html } from "../html.js";
import { link } from "../route.js";
import { Act } from "./acting.js";
import { Icon } from "./icons.js";

function placeOf(alarm) {
  if (alarm.about === "job") return link("job", { name: alarm.subject });
  return alarm.station && link("station", { name: alarm.station });
}

export const AlarmList = ({ alarms, now }) => html`
  <ul class="alarms">
    ${alarms.map((alarm) => {
      const { kind, subject, acknowledged: seen } = alarm;
      return html`<li key=${`${kind} ${subject}`} class=${seen ? "seen" : ""}>
        <${Icon} name=${seen ? "check" : "alarm"} />
        <div>
          <${placeOf(alarm) ? "a" : "span"} class="text" href=${placeOf(alarm)}>${alarm.text}<//>
          <small>
            ${kind.replaceAll("_", " ")}, since ${clock(alarm.since, now)}
            ${seen && ` · acknowledged by ${seen.by} at ${clock(seen.at, now)}`}
          </small>
        </div>
        ${!seen && html`<${Act} action="acknowledge" role="operator" body=${{ kind, subject }}>Acknowledge<//>`}
      </li>`;
    })}
  </ul>`;
