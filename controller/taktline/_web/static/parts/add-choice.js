// The form that puts one more choice before a what-if.

import { useState } from "preact/hooks";
import { html } from "../html.js";
import { Field } from "./acting.js";
import { Icon } from "./icons.js";

const KINDS = {
  dispatch: "Dispatch policy",
  release: "Release policy",
  routing: "Routing policy",
  cards: "Card count",
  "take-out": "Machine out",
  "put-back": "Machine back",
};

export function AddChoice({ policies, catalogue, onAdd }) {
  const { cards } = policies.release;
  const kinds = Object.entries(KINDS).filter(([kind]) => kind !== "cards" || cards != null);
  const [wanted, setKind] = useState("dispatch");
  const [named, setName] = useState();
  const kind = kinds.some(([each]) => each === wanted) ? wanted : "dispatch";
  const offered = catalogue.policies.filter((each) => each.kind === kind);
  const policy = offered.find((each) => each.name === named) ?? offered[0];
  const parameters = Object.entries(policy?.parameters ?? {});
  const needed = parameters.filter(([, about]) => about.required);
  const example = (needed.length ? needed : parameters).slice(0, 2).map(([key, about]) => `${key}=${about.default ?? "…"}`).join(", ");
  const everywhere = Object.values(policies.stations).some(Boolean) ? "Shop default" : "All stations";

  function submit(event) {
    event.preventDefault();
    const given = [...new FormData(event.target)].filter(([name, value]) => name !== "kind" && value.trim());
    const { parameters: text, ...values } = Object.fromEntries(given);
    if (policy) onAdd({ action: "set-policy", kind, ...values, policy: text ? `${policy.name}:${text.trim()}` : policy.name });
    else onAdd(kind === "cards" ? { action: "set-cards", ...values, cards: Number(values.cards) } : { action: kind, ...values });
  }

  return html`<form class="add-choice" aria-label="Add a choice" onSubmit=${submit}>
    <${Field} label="Try" name="kind" options=${kinds} initial="dispatch" onChange=${(event) => setKind(event.target.value)} />
    <div class="given" key=${kind}>
      ${kind === "dispatch" && html`<${Field} label="At" name="station" options=${[["", everywhere], ...catalogue.stations]} />`}
      ${policy &&
      html`<${Field} label="Policy" name="policy" options=${offered.map((each) => each.name)} initial=${policy.name}
        onChange=${(event) => setName(event.target.value)} />`}
      ${parameters.length > 0 && html`<${Field} key=${policy.name} label="Parameters" name="parameters" placeholder=${example} />`}
      ${kind === "cards" && typeof cards === "object" && html`<${Field} label="Product" name="product" options=${Object.keys(cards)} />`}
      ${kind === "cards" &&
      html`<${Field} label="Cards" name="cards" type="number" min="0" required placeholder=${typeof cards === "object" ? "" : cards} />`}
      ${["take-out", "put-back"].includes(kind) && html`<${Field} label="Machine" name="machine" options=${catalogue.machines} />`}
      ${kind === "take-out" && html`<${Field} label="Back in" name="back_in" placeholder="never, or 2h" />`}
    </div>
    <button class="primary"><${Icon} name="plus" />Play it out</button>
  </form>`;
}
