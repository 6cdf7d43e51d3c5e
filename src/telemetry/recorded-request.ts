// The dashboard imports this too, so it must not need Node's types.

export interface RecordedRequest {
  /** Counts up from 1 in each process. */
  readonly sequence: number;
  /** When the request ended, in milliseconds since 1970. */
  readonly time: number;
  readonly requestId: string;
  readonly clientIP: string;
  readonly method: string;
  readonly host: string;
  readonly path: string;
  readonly status: number;
  readonly durationMs: number;
  readonly route?: string;
  /** The address of the endpoint that answered. */
  readonly upstream?: string;
  /** Set when the gateway answered by itself. */
  readonly reason?: string;
  readonly cause?: string;
}
