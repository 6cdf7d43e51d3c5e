// `sluice tail`: asks every replica, twice a second, for the requests since the last answer.
import { setTimeout as sleep } from 'node:timers/promises';
import type { RequestPage } from '../../admin/requests.ts';
import { messageOf } from '../../telemetry/log.ts';
import type { RecordedRequest } from '../../telemetry/recorded-request.ts';
import { print, printable } from '../output.ts';
import { connect, GatewayRefusal, withQuery, type Connection, type Query } from './connection.ts';
import type { ClusterFlags } from './flags.ts';

export interface TailFlags extends ClusterFlags {
  readonly route?: string;
  readonly host?: string;
  readonly status?: string;
  readonly count?: number;
}

type Line = RecordedRequest & { readonly replica?: string };

const PAUSE_MS = 500;
const ROUNDS_BETWEEN_LISTINGS = 6;

export async function tail(flags: TailFlags): Promise<void> {
  const connection = await connect(flags);
  const { route, host, status, count = Infinity } = flags;
  const follower = new Follower(connection, { namespace: connection.namespace, route, host, status });
  await follower.start();
  const where = connection.namespace ?? 'all namespaces that you may see';
  note(`following ${follower.size} ${follower.size === 1 ? 'replica' : 'replicas'}, for ${where}`);

  let left = count;
  // `sluice tail | head` closes the pipe.
  process.stdout.on('error', () => (left = 0));
  for (let round = 1; left > 0; round++) {
    await sleep(PAUSE_MS);
    if (round % ROUNDS_BETWEEN_LISTINGS === 0) await follower.listAgain();
    const lines = (await follower.read()).slice(0, left);
    left -= lines.length;
    const format = flags.output === 'json' ? JSON.stringify : describe;
    if (lines.length > 0) print(lines.map((line) => `${format(line)}\n`).join(''));
  }
}

class Follower {
  readonly #connection: Connection;
  readonly #filters: Query;
  /** By replica: where its last answer ended. */
  #cursors = new Map<string | undefined, number | undefined>();
  /** Each replica's trouble is said once, until it answers again. */
  readonly #troubled = new Set<string | undefined>();

  constructor(connection: Connection, filters: Query) {
    this.#connection = connection;
    this.#filters = filters;
  }

  get size(): number {
    return this.#cursors.size;
  }

  async start(): Promise<void> {
    await this.#list();
    await this.read();
  }

  /** A rollout replaces the replicas. While none can be asked, the known ones are kept. */
  async listAgain(): Promise<void> {
    await this.#list().catch((error: unknown) => this.#noteTrouble(undefined, error));
  }

  async read(): Promise<Line[]> {
    const pages = await Promise.all([...this.#cursors.keys()].map((replica) => this.#readFrom(replica)));
    return pages.flat().sort((one, other) => one.time - other.time);
  }

  async #list(): Promise<void> {
    const ready = (await this.#connection.replicas()).filter((replica) => replica.ready);
    this.#cursors = new Map(ready.map(({ name }) => [name, this.#cursors.get(name)]));
  }

  async #readFrom(replica: string | undefined): Promise<Line[]> {
    try {
      const target = withQuery('/api/requests', { ...this.#filters, after: this.#cursors.get(replica) });
      const { items, next, missed } = await this.#connection.get<RequestPage>(target, replica);
      this.#cursors.set(replica, next);
      this.#troubled.delete(replica);
      if (missed > 0)
        note(`${replica ?? 'the gateway'} is too busy to show everything: ${missed} requests were left out`);
      return items.map((item) => ({ ...item, replica }));
    } catch (error) {
      this.#noteTrouble(replica, error);
      return [];
    }
  }

  /** A refusal will not pass, so it ends the command. */
  #noteTrouble(replica: string | undefined, error: unknown): void {
    if (error instanceof GatewayRefusal && [400, 401, 403].includes(error.status)) throw error;
    if (!this.#troubled.has(replica)) note(`${replica ?? 'the gateway'}: ${messageOf(error)}`);
    this.#troubled.add(replica);
  }
}

function note(text: string): void {
  print(`sluice: ${printable(text)}\n`, process.stderr);
}

function describe({
  time,
  status,
  durationMs,
  clientIP,
  method,
  host,
  path,
  route,
  upstream,
  reason,
  cause,
}: Line): string {
  const parts = [
    new Date(time).toTimeString().slice(0, 8),
    status,
    `${durationMs.toFixed(durationMs < 10 ? 1 : 0)} ms`.padStart(8),
    clientIP,
    `${method} ${host}${path}`,
    upstream === undefined ? (route ?? 'no route') : `${route} -> ${upstream}`,
    [reason, cause].filter(Boolean).join(': '),
  ];
  return printable(parts.join('  ').trimEnd());
}
