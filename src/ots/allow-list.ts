import { InputError } from "../core/errors";

/** The public pools that stock clients submit to. Nothing contacts them unless it is given this list. */
export const PUBLIC_CALENDARS: readonly string[] = [
  "https://a.pool.opentimestamps.org",
  "https://b.pool.opentimestamps.org",
  "https://a.pool.eternitywall.com",
  "https://ots.btc.catallaxy.com",
];

/** A public pool answers in the name of a calendar behind it. */
const BEHIND_PUBLIC_POOLS = [
  "https://*.calendar.opentimestamps.org",
  "https://*.calendar.eternitywall.com",
  "https://*.calendar.catallaxy.com",
];

function trimSlashes(text: string): string {
  return text.replace(/\/+$/, "");
}

/** A service's URL with no final slash, ready for a route to be added. */
export function baseUrl(url: string): string {
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed && /^https?:$/.test(parsed.protocol) && !/[?#]/.test(url)) return trimSlashes(parsed.href);
  throw new InputError("BAD_URL", "expected an http(s) URL with no query");
}

/**
 * Which calendars may be asked, and at what URL. A proof's URI is anyone's text, so scheme, host, port and
 * path must all match an entry. A host may start with `*.`, which stands for any subdomain.
 */
export function allowList(entries: readonly string[]): (uri: string) => string | undefined {
  const given = entries.map(baseUrl);
  const pools = given.some((url) => PUBLIC_CALENDARS.includes(url));
  const allowed = [...given, ...(pools ? BEHIND_PUBLIC_POOLS : [])].map((url) => new URL(url));
  return (uri) => {
    if (!URL.canParse(uri)) return undefined;
    const { protocol, host, pathname } = new URL(uri);
    const entry = allowed.find(
      (url) =>
        url.protocol === protocol &&
        trimSlashes(url.pathname) === trimSlashes(pathname) &&
        (url.host.startsWith("*.") ? host.endsWith(url.host.slice(1)) : url.host === host),
    );
    // Built from the entry, so that its login is used and nothing else of the URI is.
    return entry && baseUrl(Object.assign(new URL(entry), { host }).href);
  };
}
