import { html, raw } from "hono/html";
import { STYLE } from "../../src/pages/style.ts";

export type Html = ReturnType<typeof html>;

/** A page of one of the demo's actors. `actor` says which, so that none is mistaken for the Worker. */
export function page(actor: string, title: string, body: Html): Html {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title><style>${raw(STYLE)} main { border-top-color: var(--edge) }</style>
</head>
<body><header class="quiet">${actor}</header><main><h1>${title}</h1>${body}</main></body>
</html>`;
}
