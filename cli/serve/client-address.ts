import { BlockList, isIP } from "node:net";
import { InvalidArgumentError } from "commander";

export const LOOPBACK_RANGES = "127.0.0.0/8,::1";

/** Reads addresses and CIDR ranges, with commas between them. An empty text trusts nobody. */
export function parseProxies(text: string): BlockList {
  const proxies = new BlockList();
  for (const range of text.split(/[\s,]+/).filter(Boolean)) {
    const [, address = "", prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
    const bits = isIP(address) === 4 ? 32 : 128;
    if (!isIP(address) || Number(prefix) > bits) {
      throw new InvalidArgumentError(`"${range}" is not an IP address, or a range such as 172.16.0.0/12.`);
    }
    proxies.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  }
  return proxies;
}

/**
 * Each proxy appends the address that it was called from, and the client may have written whatever comes before.
 * So the header is read from its end, and only for as long as a trusted proxy wrote the entry.
 */
export function clientAddress(peer: string, forwardedFor: string | null, proxies: BlockList): string {
  let client = peer;
  for (const entry of (forwardedFor ?? "").split(",").reverse()) {
    const address = withoutPort(entry.trim());
    if (!proxies.check(client, familyOf(client)) || !isIP(address)) break;
    client = address;
  }
  // A socket that listens on IPv6 writes an IPv4 address in this way.
  return client.replace(/^::ffff:(?=\d+\.)/i, "");
}

function withoutPort(entry: string): string {
  const [, ipv6, ipv4] = /^(?:\[(.+)\]|([\d.]+))(?::\d+)?$/.exec(entry) ?? [];
  return ipv6 ?? ipv4 ?? entry;
}

function familyOf(address: string): "ipv4" | "ipv6" {
  return isIP(address) === 4 ? "ipv4" : "ipv6";
}
