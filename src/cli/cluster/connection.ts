// Reaches the gateway's replicas through the API server, as the kubeconfig's user.
import { json } from 'node:stream/consumers';
import { isatty } from 'node:tty';
import type { RelayedAnswer, RelayedCall, Replica } from '../../admin/relay.ts';
import { makeProof } from '../../sources/kubernetes/certificate-proof.ts';
import { ApiClient, ApiError, hasStatus } from '../../sources/kubernetes/client.ts';
import { readContext } from '../../sources/kubernetes/kubeconfig/entries.ts';
import { findKubeconfigs } from '../../sources/kubernetes/credentials.ts';
import { kubeconfigLoader } from '../../sources/kubernetes/kubeconfig/kubeconfig.ts';
import { messageOf } from '../../telemetry/log.ts';
import { printable } from '../output.ts';
import { findGateway, refusalToReach, type Installation } from './discovery.ts';
import type { ClusterFlags } from './flags.ts';

/** A replica has refused a call. */
export class GatewayRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(printable(message));
  }
}

export type Query = Readonly<Record<string, string | number | undefined>>;

export function withQuery(path: string, query: Query): string {
  const given = Object.entries(query).filter(([, value]) => value !== undefined);
  return `${path}?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])).toString()}`;
}

export async function connect(flags: ClusterFlags): Promise<Connection> {
  const files = findKubeconfigs(flags.kubeconfig, 'name one with --kubeconfig or KUBECONFIG');
  // Read only once: the file may be a pipe, and a dashboard must not follow an edit to another cluster.
  const chosen = await readContext(files, flags.context);
  const client = new ApiClient(kubeconfigLoader(() => Promise.resolve(chosen), { hasTerminal: isatty(0) }));
  const { server, headers = {}, identity, authorization } = await client.credentials();
  if (Object.keys(headers).length > 0) {
    throw new Error(
      "the kubeconfig's user acts as another, which the gateway cannot check; use a context without `as`",
    );
  }
  if (!identity.cert && !authorization?.startsWith('Bearer ')) {
    throw new Error("the kubeconfig's user has no token and no client certificate to show to the gateway");
  }
  const installation = await findGateway(client, flags.gatewayNamespace).catch((error: unknown) => {
    if (hasStatus(error, 401)) throw new Error(`the API server at ${server} does not accept the kubeconfig's user`);
    const { code } = error as NodeJS.ErrnoException;
    throw code === undefined ? error : new Error(`cannot reach the API server at ${server}: ${messageOf(error)}`);
  });
  const namespace = flags.allNamespaces ? undefined : (flags.namespace ?? chosen.context.text('namespace'));
  const connection = new Connection(client, installation, namespace);
  await connection.send({ method: 'GET', target: '/healthz' });
  return connection;
}

export class Connection {
  /** How far the cluster's clock is ahead of this machine's. A signature has to be recent by the cluster's. */
  #clockOffsetMs = 0;

  constructor(
    readonly client: ApiClient,
    readonly installation: Installation,
    /** The namespace that the flags or the context have chosen. Undefined is all. */
    readonly namespace: string | undefined,
  ) {}

  /** The API server takes a certificate before a token, and so does this. */
  async usesCertificate(): Promise<boolean> {
    return (await this.client.credentials()).identity.cert !== undefined;
  }

  /** Makes a call without credentials. */
  async send(call: RelayedCall): Promise<RelayedAnswer> {
    const { namespace, service } = this.installation;
    const path = `/api/v1/namespaces/${namespace}/services/${service}:admin/proxy/api/relay`;
    try {
      const response = await this.client.open('POST', path, { body: call });
      this.#clockOffsetMs = Date.parse(response.headers.date ?? '') - Date.now() || 0;
      return (await json(response)) as RelayedAnswer;
    } catch (error) {
      throw error instanceof ApiError ? refusalToReach(error, this.installation) : error;
    }
  }

  async sendAsUser(call: RelayedCall): Promise<RelayedAnswer> {
    const { identity, authorization } = await this.client.credentials();
    if (!identity.cert || !identity.key) return this.send({ ...call, authorization });
    const proven = { audience: this.installation.namespace, method: call.method, target: call.target };
    const proof = makeProof(identity.cert.toString(), identity.key, proven, Date.now() + this.#clockOffsetMs);
    return this.send({ ...call, authorization: proof });
  }

  /** Gives the JSON of a call that works, and throws otherwise. */
  async call<Result>(call: RelayedCall): Promise<Result> {
    const { status, body, headers } = await this.sendAsUser(call);
    const content: unknown = headers['content-type']?.includes('json') ? JSON.parse(body) : { message: body.trim() };
    if (status < 300) return content as Result;
    throw new GatewayRefusal(status, `the gateway answers ${status}: ${(content as Error).message}`);
  }

  get<Result>(target: string, replica?: string): Promise<Result> {
    return this.call({ method: 'GET', target, replica });
  }

  /** A gateway that does not know its replicas gives one without a name, which stands for whichever answers. */
  async replicas(): Promise<Partial<Replica>[]> {
    const { items } = await this.get<{ items: Replica[] }>(withQuery('/api/replicas', { namespace: this.namespace }));
    return items.length > 0 ? items : [{ ready: true }];
  }
}
