import { useContext } from "preact/hooks";
import { useLive } from "../api.js";
import { clock } from "../format.js";
import { html } from "../html.js";
import { Room } from "../parts/acting.js";
import { Icon } from "../parts/icons.js";
import { Empty, Pending } from "../parts/layout.js";
import { link } from "../route.js";

export function ActivityPage() {
  const { now } = useContext(Room).status;
  const { data, error } = useLive("activity", { limit: 200 });
  if (!data) return html`<${Pending} error=${error} />`;
  return html`
    <div class="heading"><h1>Activity</h1><span class="soft">What people did, latest first</span></div>
    <section class="panel" aria-label="Activity">
      ${!data.lines.length && html`<${Empty}>Nobody has stepped in yet.<//>`}
      <ol class="story">
        ${data.lines.map((line) => html`<li class="action">
          <time title="Stored at ${clock(line.stored_at, Date.now() / 1000, true)}">${clock(line.at, now, true)}</time>
          <span class="text">
            ${line.job ? html`<a href=${link("job", { name: line.job })}>${line.text}</a>` : line.text}
            ${line.reason && html`<small>${line.reason}</small>`}
          </span>
          <span class="by"><${Icon} name="person" /><bdi>${line.by}</bdi></span>
        </li>`)}
      </ol>
    </section>`;
}
