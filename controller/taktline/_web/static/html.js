// Templates make elements, never markup, so a name from the plant is always text.

import htm from "htm";
import { h } from "preact";

export const html = htm.bind(h);
