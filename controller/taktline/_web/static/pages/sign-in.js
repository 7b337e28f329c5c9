import { useState } from "preact/hooks";
import { post, refresh } from "../api.js";
import { html } from "../html.js";
import { Field } from "../parts/acting.js";

export function SignIn() {
  const [error, setError] = useState();
  async function submit(event) {
    event.preventDefault();
    try {
      localStorage.setItem("token", (await post("session", Object.fromEntries(new FormData(event.target)))).token);
      refresh();
    } catch (refusal) {
      setError(refusal.status ? refusal.message : "the daemon does not answer");
    }
  }
  return html`<main class="door">
    <form class="panel" method="post" onSubmit=${submit}>
      <img src="static/icon.svg" alt="" width="44" height="44" />
      <h1>Sign in to the control room</h1>
      <${Field} label="Name" name="name" autocomplete="username" autocapitalize="none" required autofocus />
      <${Field} label="Password" name="password" type="password" autocomplete="current-password" required />
      ${error && html`<p class="refusal" role="alert">${error}</p>`}
      <button class="primary big">Sign in</button>
    </form>
  </main>`;
}
