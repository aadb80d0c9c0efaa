export interface Page {
  url: string;
  status: number;
  headers: Headers;
  text: string;
}

interface Cookie {
  host: string;
  path: string;
  name: string;
  value: string;
  expiresAt: number;
}

const MAX_REDIRECTS = 20;

/** As much of a browser as a sign-in needs: cookies that run out, redirects and forms. */
export class Browser {
  cookies: Cookie[] = [];
  /** Sent with every request. */
  headers: Record<string, string> = { Accept: "text/html" };
  /** Milliseconds by which this browser's clock is ahead. */
  clockOffset = 0;

  /** One request. With `form` it is a POST, from a page of the same site. */
  async send(address: string, form?: Record<string, string>, headers: Record<string, string> = {}): Promise<Page> {
    const url = new URL(address);
    const response = await fetch(url, {
      method: form ? "POST" : "GET",
      body: form && new URLSearchParams(form),
      headers: { ...this.headers, Cookie: this.cookiesFor(url), ...(form && { Origin: url.origin }), ...headers },
      redirect: "manual",
    });
    for (const line of response.headers.getSetCookie()) this.store(url, line);
    return { url: url.href, status: response.status, headers: response.headers, text: await response.text() };
  }

  /** Follows redirects, up to but not into an address that `stopBefore` picks. The result's `url` is then that one. */
  async go(
    address: string,
    options: { form?: Record<string, string>; stopBefore?: (url: string) => boolean } = {},
  ): Promise<Page> {
    let page = await this.send(address, options.form);
    for (let redirects = 0; redirects < MAX_REDIRECTS; redirects++) {
      const location = page.headers.get("Location");
      if (!location) return page;
      const url = new URL(location, page.url).href;
      if (options.stopBefore?.(url)) return { ...page, url };
      page = await this.send(url);
    }
    throw new Error(`Too many redirects from ${address}`);
  }

  cookiesFor(url: URL): string {
    const now = Date.now() + this.clockOffset;
    return this.cookies
      .filter(({ host, path, expiresAt }) => host === url.hostname && url.pathname.startsWith(path) && expiresAt > now)
      .map(({ name, value }) => `${name}=${value}`)
      .join("; ");
  }

  private store(url: URL, line: string): void {
    const [, name = "", value = ""] = /^([^=]*)=([^;]*)/.exec(line) ?? [];
    const attribute = (key: string): string | undefined => new RegExp(`;\\s*${key}=([^;]*)`, "i").exec(line)?.[1];
    const [maxAge, expires, path = "/"] = [attribute("Max-Age"), attribute("Expires"), attribute("Path")];
    const expiresAt = maxAge
      ? Date.now() + this.clockOffset + Number(maxAge) * 1000
      : expires
        ? Date.parse(expires)
        : Infinity;
    const others = this.cookies.filter((old) => old.host !== url.hostname || old.path !== path || old.name !== name);
    this.cookies = [...others, { host: url.hostname, path, name, value, expiresAt }];
  }
}
