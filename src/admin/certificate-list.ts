// Every certificate that the gateway holds a key for, whether it is from ACME or from a Secret.
import { keyOf, type Secret } from '../api/snapshot.ts';
import type { Compiled } from '../compile/compile.ts';
import { leafOf } from '../routing/leaf-certificate.ts';
import { compareText } from '../routing/order.ts';
import type { CertificateRow } from './answers.ts';

/** Renewal is due when a third of a certificate's life is left, so less than a quarter means that it has not happened. */
const EXPIRING = { shareOfLife: 1 / 4, atMostMs: 21 * 86_400_000 };

/** The one that ends first comes first. */
export function* listCertificates({ wantedSecrets, snapshot, acme }: Compiled): Generator<void, CertificateRow[]> {
  const ordered = new Set(acme.hosts.values());
  const referred = [...wantedSecrets].map((key) => snapshot.secrets.get(key));
  const rows = new Map<string, CertificateRow>();
  for (const secret of [...referred, ...ordered]) {
    const leaf = secret?.get('tls.key') && leafOf(secret);
    if (!secret || !leaf) continue;
    const [start, end] = [new Date(leaf.validFrom), new Date(leaf.validTo)];
    const key = keyOf(secret.namespace, secret.name);
    rows.set(key, {
      secret: key,
      source: ordered.has(secret) ? 'ACME' : 'Secret',
      hosts: leaf.subjectAltName?.match(/(?<=DNS:)[-*.\w]+/g) ?? [],
      issuer: (leaf.issuer ?? '').replaceAll('\n', ', '),
      notBefore: start.toISOString(),
      notAfter: end.toISOString(),
      state: stateBetween(start.getTime(), end.getTime()),
    });
    yield;
  }
  return [...rows.values()].sort((a, b) => compareText(a.notAfter, b.notAfter));
}

/** Those whose Secret is in a namespace that may be shown, and those that serve such a namespace's routes. */
export function* visibleCertificates(
  compiled: Compiled,
  mayShow: (namespace: string) => boolean,
): Generator<void, CertificateRow[]> {
  const serving = new Set<string>();
  for (const [namespace, secret] of certificateUses(compiled)) {
    if (secret && mayShow(namespace)) serving.add(keyOf(secret.namespace, secret.name));
    yield;
  }
  const rows = yield* listCertificates(compiled);
  return rows.filter(({ secret }) => serving.has(secret) || mayShow(secret.slice(0, secret.indexOf('/'))));
}

/** Which namespace is served by which certificate. One from ACME, a default or a Gateway is kept in another namespace. */
function* certificateUses({ table, acme }: Compiled): Generator<[namespace: string, secret: Secret | undefined]> {
  for (const { namespace, refs } of table.routes.values()) {
    if (refs.certificate) yield [namespace, refs.certificate];
  }
  for (const [asker, standings] of acme.standings) {
    const [, namespace = ''] = asker.split('/');
    for (const { host, reason } of standings) if (reason !== 'HostNotOwned') yield [namespace, acme.hosts.get(host)];
  }
  const ports = [...table.ports.opened.values(), ...Object.values(table.ports.own)];
  for (const { certificates, index } of ports.flatMap(({ listeners }) => [...listeners.values()])) {
    const routes = certificates.length > 0 ? [...index.values()].flatMap((paths) => paths.entries()) : [];
    for (const { namespace } of routes) for (const secret of certificates) yield [namespace, secret];
  }
}

function stateBetween(start: number, end: number): CertificateRow['state'] {
  const now = Date.now();
  if (now > end) return 'Expired';
  if (now < start) return 'NotYetValid';
  return end - now < Math.min(EXPIRING.atMostMs, (end - start) * EXPIRING.shareOfLife) ? 'Expiring' : 'Valid';
}
