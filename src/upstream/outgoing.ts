// A request on its way to an upstream, and what it looks like for one endpoint.
import type { HeaderList } from '../http/header-list.ts';
import type { RequestBody } from '../http/request-body.ts';
import type { Backend } from '../routing/table.ts';
import type { PrivateConnections } from './private-connections.ts';
import type { Choice, DeliveryPolicy } from './upstream.ts';

export interface Outgoing {
  readonly method: string;
  /** The path and query, before a url's base path is put in front. */
  readonly target: string;
  /** The Host that the client sent. */
  readonly authority: string;
  /** A Host that a policy has set, which counts above all else. */
  readonly host?: string | undefined;
  readonly headers: HeaderList;
  readonly body?: RequestBody | undefined;
  /** The client has sent `Content-Length: 0`. Some backends require that, and a signature may cover it. */
  readonly statesLength?: boolean | undefined;
  /** The protocols to ask for in an Upgrade header. */
  readonly upgrade?: string | undefined;
  /** Of the client's connection, if the request carries that client's headers. */
  readonly privateConnections?: PrivateConnections | undefined;
  readonly hashKey?: string | undefined;
  /** The values of the sticky cookie. */
  readonly affinity?: readonly string[] | undefined;
  readonly pinned?: Backend | undefined;
}

export function hostFor(
  { host, authority }: Outgoing,
  { rewrite }: DeliveryPolicy,
  { weighted, endpoint }: Choice,
): string {
  const { source } = weighted.backend;
  if (host !== undefined) return host;
  const isPreserved = rewrite.host === 'Preserve' || (rewrite.host === '' && source.kind === 'service');
  if (isPreserved && authority !== '') return authority;
  return source.kind === 'url' ? source.authority : endpoint.name;
}
