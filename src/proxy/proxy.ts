// The data plane: it holds the live table, and starts an exchange for each request.
import { dropSpecimens } from '../http/specimens.ts';
import { Authenticators } from '../policies/auth/authenticators.ts';
import { MirrorLoad } from '../policies/mirror-load.ts';
import type { Exchange } from '../policies/exchange.ts';
import type { Shared } from '../policies/policy.ts';
import { StaleStore } from '../policies/stale-store.ts';
import type { Table } from '../routing/table.ts';
import type { LineWriter } from '../telemetry/line-writer.ts';
import { RequestRecord } from '../telemetry/request-record.ts';
import type { ChallengeResponder } from './acme-challenge.ts';
import type { Client } from './client.ts';
import type { Gateway } from './exchange-state.ts';
import { RunningExchange } from './exchange.ts';
import { Plans } from './plans.ts';
import type { Tracer } from './request-trace.ts';

export interface ProxyOptions extends Pick<Shared, 'log' | 'upstreams' | 'filters' | 'counters'> {
  /** In force until the first swap. */
  readonly emptyTable: Table;
  readonly accessLog: LineWriter | undefined;
  readonly tracer?: Tracer | undefined;
}

const TIDY_DELAY_MS = 1000;

export class Proxy implements Gateway {
  table: Table;
  isReady = false;
  /** Set once some host has asked for an ACME certificate. */
  challenges: ChallengeResponder | undefined;
  ports: Exchange['ports'] = { plain: 0, tls: undefined };
  /** Requests that have not ended, and those of them that have become WebSocket tunnels. */
  inFlight = 0;
  tunnels = 0;
  readonly accessLog: LineWriter | undefined;
  readonly tracer: Tracer | undefined;
  readonly shared: Shared;
  readonly plans: Plans;
  readonly requests = new RequestRecord();
  #tidyIsDue = false;

  constructor({ emptyTable, accessLog, tracer, ...parts }: ProxyOptions) {
    this.table = emptyTable;
    this.accessLog = accessLog;
    this.tracer = tracer;
    this.shared = {
      ...parts,
      staleStore: new StaleStore(),
      mirrorLoad: new MirrorLoad(),
      authenticators: new Authenticators(),
    };
    this.plans = new Plans(this.shared);
  }

  /** Requests under way keep the table that they started with. */
  swap(table: Table): void {
    this.table = table;
    this.isReady = true;
    dropSpecimens();
    this.shared.upstreams.swap(table);
    if (this.#tidyIsDue) return;
    this.#tidyIsDue = true;
    setTimeout(() => {
      this.#tidyIsDue = false;
      this.plans.retain(this.table);
    }, TIDY_DELAY_MS).unref();
  }

  handle(client: Client): void {
    this.inFlight++;
    new RunningExchange(client, this).start();
  }

  noteTunnel(exchange: Exchange): void {
    this.tunnels++;
    exchange.onEnd(() => this.tunnels--);
  }

  noteEnd(): void {
    this.inFlight--;
  }
}
