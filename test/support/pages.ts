const ENTITIES = { "&amp;": "&", "&lt;": "<", "&gt;": ">", "&quot;": '"', "&#39;": "'" };

const unescaped = (html) => html.replace(/&(amp|lt|gt|quot|#39);/g, (entity) => ENTITIES[entity]);

/** What a person reads on the page. */
export function textOf(page) {
  const main = /<main>(.*)<\/main>/s.exec(page.text)?.[1] ?? page.text;
  return unescaped(main.replace(/<[^>]*>/g, " "))
    .replace(/\s+/g, " ")
    .trim();
}

/** The code and cause on an error page. Any other page is a fault in the test. */
export function failureOn(page) {
  const error = /<code id="code">(\w+)<\/code>/.exec(page.text)?.[1];
  if (!error)
    throw new Error(`Expected an error page, but ${page.url} gave ${page.status}: ${textOf(page).slice(0, 300)}`);
  return { error, cause: unescaped(/<p id="cause">(.*?)<\/p>/s.exec(page.text)[1]) };
}

/** Where the link with these words leads. */
export function linkOn(page, words) {
  const link = [...page.text.matchAll(/<a [^>]*href="([^"]*)"[^>]*>([^<]*)/g)].find((each) => each[2] === words);
  if (!link) throw new Error(`No link says "${words}" in: ${textOf(page)}`);
  return unescaped(link[1]);
}

/** The hidden fields of the form whose button has these words. */
export function fieldsOn(page, words) {
  const form = page.text.match(/<form.*?<\/form>/gs).find((each) => each.includes(`>${words}</button>`));
  const hidden = [...form.matchAll(/<input type="hidden" name="(\w+)" value="([^"]*)"/g)];
  return Object.fromEntries(hidden.map(([, name, value]) => [name, unescaped(value)]));
}
