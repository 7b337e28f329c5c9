import { useContext } from "preact/hooks";
import { number } from "../format.js";
import { html } from "../html.js";
import { Room } from "../parts/acting.js";
import { AlarmList } from "../parts/alarm-list.js";
import { Empty } from "../parts/layout.js";

export function AlarmsPage() {
  const { alarms, alarm_count: total, unacknowledged, now } = useContext(Room).status;
  return html`
    <div class="heading">
      <h1>Alarms</h1>
      <span class="soft">${number(total)} standing, ${number(unacknowledged)} unacknowledged. An alarm ends with its cause.</span>
    </div>
    <section class="panel" aria-label="Alarms">
      ${total ? html`<${AlarmList} alarms=${alarms} now=${now} />` : html`<${Empty}>No alarms.<//>`}
      ${total > alarms.length && html`<${Empty}>And ${number(total - alarms.length)} more.<//>`}
    </section>`;
}
