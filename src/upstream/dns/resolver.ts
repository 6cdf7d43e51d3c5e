// Finds a name's addresses as the system would, but on the event loop. Node's own `dns.lookup` runs only two
// lookups at a time, so two names that get no answer would hold up every other.
import { lookup, Resolver } from 'node:dns/promises';
import { isIP, type LookupFunction } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { readSystemSettings, type SearchRules, type SystemSettings } from './system-files.ts';

/** Each try waits about twice as long as the one before: some 7 s in all for each server. */
const QUERY_OPTIONS = { timeout: 1000, tries: 3 };
/** Some routers never answer a query for IPv6 addresses. Once there are IPv4 ones, it gets only this long. */
const IPV6_GRACE_MS = 100;
/** The codes with which a server says that a name has no address. Any other code means that nobody knows. */
const ABSENT = ['ENOTFOUND', 'ENODATA', 'EBADNAME'];

export interface Resolution {
  readonly addresses: readonly string[];
  /** The name with the search domain that it was found in, if DNS gave the answer. */
  readonly fullName?: string;
}

export interface ResolveOptions {
  /** The Kubernetes namespace in which a short name is meant. */
  readonly namespace?: string;
  /** The `fullName` of the last resolution. */
  readonly lastFullName?: string;
  /** Tests name their own settings and servers. */
  readonly settings?: SystemSettings;
  readonly servers?: readonly string[];
}

/** The code is ENOTFOUND if the name surely has no address. */
class LookupError extends Error {
  constructor(
    name: string,
    readonly code: string,
  ) {
    super(code === 'ENOTFOUND' ? `the name ${name} has no address (ENOTFOUND)` : `DNS failed for ${name} (${code})`);
  }
}

export async function resolveName(host: string, options: ResolveOptions = {}): Promise<Resolution> {
  // Other systems do not keep their settings in these files.
  if (process.platform !== 'linux' && !options.settings) return askSystem(host);

  const name = host.toLowerCase();
  const bareName = name.replace(/\.$/, '');
  const { hosts, search, otherSources } = options.settings ?? readSystemSettings();
  const listed = hosts.get(bareName);
  if (listed) return { addresses: listed };
  if (/(^|\.)localhost$/.test(bareName)) return { addresses: ['127.0.0.1', '::1'] };

  const isMulticast = /^[^.]+\.local$/.test(bareName) && otherSources.some((source) => source.startsWith('mdns'));
  if (isMulticast) return askSystem(host);

  const found = await askDNS(host, candidatesFor(name, search, options.namespace), options);
  if (found) return found;
  // DNS is answering, so the system's lookup will not hang on it.
  if (otherSources.length > 0) return askSystem(host);
  throw new LookupError(host, 'ENOTFOUND');
}

/** The full names that a name may stand for, in the order in which they count. */
export function candidatesFor(name: string, { domains, ndots }: SearchRules, namespace?: string): string[] {
  if (name.endsWith('.')) return [name.slice(0, -1)];

  // A pod's first search domain is NAMESPACE.svc.CLUSTER. A route's own namespace comes before the gateway's.
  const servicesDomain = /^[^.]+\.(svc\..+)$/.exec(domains[0] ?? '')?.[1];
  const ownDomain = namespace && servicesDomain ? [`${namespace}.${servicesDomain}`] : [];
  const completed = [...new Set([...ownDomain, ...domains])].map((domain) => `${name}.${domain}`);

  // A pod inherits its node's search domains, which are outside the cluster. A full name must not wait for them.
  const isFull = name.split('.').length > ndots || domains.some((domain) => name.endsWith(`.${domain}`));
  return isFull ? [name, ...completed] : [...completed, name];
}

/** Undefined if the servers deny every candidate. */
async function askDNS(host: string, candidates: string[], options: ResolveOptions): Promise<Resolution | undefined> {
  // A new resolver reads the name servers anew, and shares no socket or failure count with another name.
  const resolver = new Resolver(QUERY_OPTIONS);
  if (options.servers) resolver.setServers(options.servers);
  let failure: string | undefined;
  try {
    for (const fullName of candidates) {
      // As in glibc, silence ends the search through the domains, and the name as written is still tried.
      if (failure === 'ETIMEOUT' && fullName !== host.toLowerCase()) continue;
      const result = await queryAddresses(resolver, fullName);
      if (result.addresses.length > 0) return { addresses: result.addresses, fullName };
      failure ??= result.failure;
      // An outage must not move traffic to another host that happens to share the short name.
      if (result.failure && fullName === options.lastFullName) break;
    }
  } finally {
    resolver.cancel();
  }
  if (failure) throw new LookupError(host, failure);
  return undefined;
}

interface QueryResult {
  readonly addresses: readonly string[];
  readonly failure?: string;
}

async function queryAddresses(resolver: Resolver, fullName: string): Promise<QueryResult> {
  const ipv6Query = resultOf(resolver.resolve6(fullName));
  const ipv4 = await resultOf(resolver.resolve4(fullName));
  const giveUp = (): Promise<QueryResult> => sleep(IPV6_GRACE_MS, { addresses: [] });
  const ipv6 = await (ipv4.addresses.length > 0 ? Promise.race([ipv6Query, giveUp()]) : ipv6Query);
  return { addresses: [...ipv4.addresses, ...ipv6.addresses], failure: ipv4.failure ?? ipv6.failure };
}

async function resultOf(query: Promise<string[]>): Promise<QueryResult> {
  try {
    return { addresses: await query };
  } catch (error) {
    const { code = 'EUNKNOWN' } = error as NodeJS.ErrnoException;
    return { addresses: [], failure: ABSENT.includes(code) ? undefined : code };
  }
}

async function askSystem(host: string): Promise<Resolution> {
  try {
    const found = await lookup(host, { all: true });
    return { addresses: found.map(({ address }) => address) };
  } catch (error) {
    throw new LookupError(host, (error as NodeJS.ErrnoException).code ?? 'EUNKNOWN');
  }
}

/** For the `lookup` option of `net.connect` and of what builds on it. */
export const socketLookup: LookupFunction = (host, { all, family: wanted }, done) => {
  resolveName(host).then(
    ({ addresses }) => {
      const found = addresses.map((address) => ({ address, family: isIP(address) }));
      const usable = found.filter(({ family }) => !wanted || family === wanted);
      const [first] = usable;
      if (!first) done(new LookupError(host, 'ENOTFOUND'), []);
      else if (all) done(null, usable);
      else done(null, first.address, first.family);
    },
    (error: LookupError) => done(error, []),
  );
};
