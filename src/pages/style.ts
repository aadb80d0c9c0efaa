/** The one stylesheet. Its greys, blue and orange are chosen to sit beside GoToSocial's own pages. */
export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f3f3f6; --card: #fff; --inset: #f3f3f6; --line: #dcdde4; --edge: #7c7f8e;
  --text: #23242a; --quiet: #5b5e6c; --accent: #0b62ab; --on-accent: #fff; --mark: #fd6a00; --bad: #b3261e;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #2a2b2f; --card: #35363b; --inset: #2a2b2f; --line: #4a4b54; --edge: #8f92a3;
    --text: #fafaff; --quiet: #b9bbcb; --accent: #89caff; --on-accent: #1c1d21; --mark: #ff853e; --bad: #ff9796;
  }
}
* { box-sizing: border-box; }
body {
  max-width: 34rem; margin: 0 auto; padding: clamp(1.25rem, 7vh, 4rem) 1rem 3rem;
  background: var(--page); color: var(--text); overflow-wrap: anywhere;
  font: 1rem/1.5 "Noto Sans", system-ui, sans-serif;
}
body.wide { max-width: 64rem; padding-top: 1.5rem; }
header { display: flex; flex-wrap: wrap; gap: .5rem 2rem; align-items: baseline; justify-content: space-between; margin: 0 .25rem 1rem; }
header > a { color: inherit; font-weight: 700; text-decoration: none; }
header small { font-weight: 400; }
nav { display: flex; flex-wrap: wrap; gap: .25rem 1.25rem; }
nav a { color: var(--quiet); text-decoration: none; }
nav a:hover, nav [aria-current] { color: var(--text); box-shadow: 0 2px var(--mark); }
main {
  padding: clamp(1.25rem, 5vw, 2rem); background: var(--card);
  border: 1px solid var(--line); border-top: 4px solid var(--mark); border-radius: .625rem;
}
main > :last-child, section > :last-child { margin-bottom: 0; }
h1 { margin: 0 0 1rem; font-size: 1.5rem; line-height: 1.25; }
h2 { margin: 2rem 0 .5rem; font-size: 1.0625rem; }
p { margin: 0 0 1rem; }
a { color: var(--accent); text-underline-offset: .3em; }
:focus-visible { outline: 3px solid var(--accent); outline-offset: 2px; }
small, .quiet { color: var(--quiet); font-size: .875rem; }
small { display: block; }
time { white-space: nowrap; }
code, pre { font: .875rem/1.5 ui-monospace, monospace; }
pre, .notice, details { margin: 0 0 1rem; padding: .75rem 1rem; background: var(--inset); border-radius: .375rem; }
pre { white-space: pre-wrap; user-select: all; }
.notice { border-left: 3px solid var(--accent); }
details { margin-top: 1rem; font-size: .875rem; }
details[open] summary { margin-bottom: .5rem; }
details pre { margin: 0; padding: 0; }
summary { font-weight: 600; cursor: pointer; }
.help { margin-top: 1.5rem; }
footer { margin: 1rem .25rem 0; font-size: .875rem; }
footer a { color: var(--quiet); }
.bad { color: var(--bad); }
.tag { padding: 0 .5rem; border: 1px solid; border-radius: 1rem; font-size: .8125rem; font-weight: 400; white-space: nowrap; }

button, .button {
  display: inline-block; padding: .625rem 1.125rem; border: 1px solid var(--edge); border-radius: .375rem;
  background: none; color: inherit; font: inherit; font-weight: 600; text-align: center; text-decoration: none; cursor: pointer;
}
button:hover, .button:hover { border-color: var(--text); }
.primary { border-color: var(--accent); background: var(--accent); color: var(--on-accent); }
.rows button, .search button { flex: none; padding: .375rem .875rem; white-space: nowrap; }
.actions { display: flex; flex-wrap: wrap; gap: .75rem; margin: 1.5rem 0 0; }
.stack { display: grid; gap: .75rem; }
.stack p { margin: 0; }
.stack > form > button { width: 100%; }
.actions + p { margin-top: .75rem; }
label { font-weight: 600; }
input {
  display: block; width: 100%; min-width: 0; padding: .5rem .75rem; border: 1px solid var(--edge); border-radius: .375rem;
  background: var(--inset); color: inherit; font: inherit; font-weight: 400;
}
label input { margin-top: .25rem; }
.handle { display: flex; flex-wrap: wrap; gap: .25rem .375rem; align-items: center; color: var(--quiet); }
.handle input { flex: 1 1 9rem; width: 0; color: var(--text); }
.search { display: flex; flex-wrap: wrap; gap: .5rem; align-items: end; max-width: 34rem; margin-bottom: 1rem; }
.search label { flex: 1; font-size: .875rem; }
.search input { padding-block: .375rem; font-size: 1rem; }
.search .tick { flex-basis: 100%; font-weight: 400; }
.tick input { display: inline; width: auto; margin: 0 .25rem 0 0; vertical-align: middle; }

dl { display: grid; grid-template-columns: max-content 1fr; gap: .25rem 1.25rem; margin: 0; }
dt { color: var(--quiet); }
dd { margin: 0; }
dd time { white-space: normal; }
.rows { margin: 0; padding: 0; list-style: none; }
.rows form { flex: none; }
.rows li { display: flex; gap: 1rem; align-items: center; justify-content: space-between; padding: .625rem 0; border-top: 1px solid var(--line); }
table { width: 100%; margin-bottom: 1rem; border-collapse: collapse; font-size: .9375rem; }
th, td { padding: .5rem 1rem .5rem 0; text-align: left; vertical-align: baseline; }
th { color: var(--quiet); font-size: .8125rem; white-space: nowrap; }
td { min-width: 6rem; }
.events table { table-layout: fixed; }
.events time { white-space: normal; }
.events th:first-child { width: 7.5rem; }
.events th:nth-child(2) { width: 26%; }
.events th:nth-child(3) { width: 36%; }
tbody tr { border-top: 1px solid var(--line); }
@media (max-width: 26rem) {
  dl { display: block; }
  dt { font-size: .875rem; line-height: 1.25; }
  dd { margin-bottom: .375rem; }
  .actions > .button, .actions > form { flex: auto; }
  .actions button { width: 100%; }
  .rows time { white-space: normal; }
}
@media (max-width: 42rem) {
  .wide dl { display: block; }
  .wide dd { margin-bottom: .5rem; }
  thead { position: absolute; clip-path: inset(50%); width: 1px; overflow: hidden; }
  tbody tr { display: block; padding: .625rem 0; }
  td { display: grid; grid-template-columns: 5.75rem 1fr; gap: .5rem; align-items: baseline; padding: .125rem 0; }
  td::before { content: attr(data-label); color: var(--quiet); font-size: .8125rem; }
}
`;
