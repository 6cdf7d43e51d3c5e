// `sluice status` as one screen of text.
import type { AddressRow, CertificateRow, ReplicaStatus, TroubleRow } from '../../admin/status.ts';

export interface ReplicaRow {
  readonly name: string;
  readonly node?: string;
  readonly ready: boolean;
  readonly version?: string;
  readonly leader?: boolean;
  readonly uptimeSeconds?: number;
  readonly problem?: string;
}

export interface Status extends ReplicaStatus {
  readonly isWell: boolean;
  readonly gatewayNamespace: string;
  /** Null is all that the user may see. */
  readonly namespace: string | null;
  readonly replicas: readonly ReplicaRow[];
}

const REACH: Readonly<Record<AddressRow['reach'], string>> = {
  external: '',
  internal: 'inside the cluster',
  pending: 'inside the cluster; its load balancer has given it no address yet',
};

export function describeStatus(status: Status): string[] {
  const { gatewayNamespace, replicas, addresses, certificates, troubles } = status;
  const ready = replicas.filter(({ problem }) => problem === undefined).length;
  const addressRows = addresses.map((row) => [row.service, row.addresses.join(', '), REACH[row.reach]]);
  const inOrder = (['error', 'warning'] as const).flatMap((wanted) =>
    troubles.filter(({ severity }) => severity === wanted),
  );
  return [
    `Replicas in ${gatewayNamespace}: ${ready} of ${replicas.length} ready`,
    ...table(replicas.map(describeReplica)),
    ...(addresses.length > 0 ? ['Addresses', ...table(addressRows)] : []),
    ...describeCertificates(certificates),
    describeRoutes(status),
    ...inOrder.flatMap(describeTrouble),
  ];
}

function table(rows: readonly (readonly string[])[]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(width(column))).join('  ')}`.trimEnd());
}

function describeReplica({ name, node, version = '', leader, uptimeSeconds, problem }: ReplicaRow): string[] {
  const uptime = uptimeSeconds === undefined ? '' : `up ${roughly(uptimeSeconds)}`;
  return [name, node ? `on ${node}` : '', version, uptime, problem ?? (leader ? 'ready, leader' : 'ready')];
}

function roughly(seconds: number): string {
  const units = [
    ['days', 86_400],
    ['hours', 3600],
    ['minutes', 60],
  ] as const;
  const [unit, size] = units.find(([, length]) => seconds >= 2 * length) ?? ['seconds', 1];
  return `${Math.floor(seconds / size)} ${unit}`;
}

function describeCertificates(certificates: readonly CertificateRow[]): string[] {
  const [soonest] = certificates;
  if (!soonest) return [];
  const secondsLeft = ({ expiresAt }: CertificateRow): number => (Date.parse(expiresAt) - Date.now()) / 1000;
  const ending = certificates.filter(({ state }) => state !== 'valid');
  if (ending.length === 0) {
    return [`Certificates: ${certificates.length} valid, for at least ${roughly(secondsLeft(soonest))}`];
  }
  const rows = ending.map((row) => {
    const time = roughly(Math.abs(secondsLeft(row)));
    const end = row.state === 'expired' ? `expired ${time} ago` : `expires in ${time}`;
    return [row.secret, row.hosts.join(', '), `${end}; renew it, or see why its issuer has not`];
  });
  return [`Certificates: ${ending.length} of ${certificates.length} near or past their end`, ...table(rows)];
}

function describeRoutes({ namespace, routes, troubles }: Status): string {
  const total = routes.ready + routes.failing + routes.disabled;
  const disabled = routes.disabled > 0 ? ` (${routes.disabled} disabled)` : '';
  const errors = troubles.filter(({ severity }) => severity === 'error');
  const unwell = new Set(errors.map((one) => `${one.kind} ${one.namespace}/${one.name}`)).size;
  const verdict = unwell === 0 ? 'no errors' : `${unwell} ${unwell === 1 ? 'resource is' : 'resources are'} not well`;
  return `Routes in ${namespace ?? 'all namespaces that you may see'}: ${total}${disabled}; ${verdict}`;
}

function describeTrouble({ kind, namespace, name, severity, reason, message, remedy }: TroubleRow): string[] {
  const resource = namespace ? `${namespace}/${name}` : name;
  return ['', `  ${severity}: ${kind} ${resource}: ${reason}`, `    ${message}`, `    ${remedy}`];
}
