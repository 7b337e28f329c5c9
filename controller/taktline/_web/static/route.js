// The place in the page lives in the address: #/station?name=press

import { useEffect, useState } from "preact/hooks";
import { queryOf } from "./api.js";

export const link = (page, parameters = {}) => `#/${page}${queryOf(parameters)}`;

function read() {
  const [page, query] = location.hash.replace(/^#\/?/, "").split(/\?(.*)/s);
  return { page: page || "shop", parameters: Object.fromEntries(new URLSearchParams(query)) };
}

export function useRoute() {
  const [route, setRoute] = useState(read);
  useEffect(() => {
    const follow = () => setRoute(read());
    addEventListener("hashchange", follow);
    follow();
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

/** Change some parameters of the present page, without a new entry in the browser's history. */
export function adjust(changes) {
  const { page, parameters } = read();
  location.replace(link(page, { ...parameters, ...changes }));
}
