// The sections of a route's page that tell of its endpoints, its failed requests and its spec.
import type { JSX } from 'preact';
import type { RecordedRequest } from '../../telemetry/recorded-request.ts';
import type { BackendRow, InheritedField, RouteDetails } from '../answers.ts';
import { withQuery } from './api.ts';
import { asClock, asTime } from './format.ts';
import { POLL_MS, useApi } from './hooks.ts';
import { Badge } from './parts.tsx';
import { BreakerBadge, EndpointTable, UpBadge } from './services.tsx';
import { toYAML } from './yaml.ts';

export function Backend({ backend: { name, breaker, up, total, endpoints } }: { backend: BackendRow }): JSX.Element {
  return (
    <section class="card">
      <div class="bar padded">
        <h2>
          <span class="muted">Endpoints of </span>
          {name}
        </h2>
        {breaker !== 'closed' && breaker !== 'off' && (
          <span>
            Circuit breaker <BreakerBadge state={breaker} />
          </span>
        )}
        <UpBadge up={up} total={total} />
      </div>
      <EndpointTable endpoints={endpoints} />
      {endpoints.length < total && (
        <p class="muted padded note">To see them, you need the right to list their namespace's serviceinstances.</p>
      )}
    </section>
  );
}

function causeOf({ status, reason, cause, upstream }: RecordedRequest): string {
  if (reason ?? cause) return [reason, cause].filter(Boolean).join(': ');
  if (status === 499) return 'The client left before the response.';
  return upstream ? 'The backend gave this status.' : 'The route gave this status.';
}

export function FailedRequests({ route }: { route: string }): JSX.Element | null {
  const path = withQuery('api/requests', { failed: 'true', route });
  const { now } = useApi<{ items: readonly RecordedRequest[] }>(path, POLL_MS);
  if (!now) return null;
  // The API also takes the id for a resource's name, which an Ingress and a GatewayRoute may share.
  const requests = now.data.items.filter((request) => request.route === route);
  return (
    <section class="card" aria-label="Latest failed requests">
      <div class="bar padded">
        <h2>Latest failed requests</h2>
        {requests.length === 0 && <span class="muted">This replica has none on record.</span>}
      </div>
      {requests.length > 0 && (
        <table class="stacking failures">
          <thead>
            <tr>
              <th>Time</th>
              <th>Status</th>
              <th>Request</th>
              <th>Cause</th>
              <th class="number">Took</th>
            </tr>
          </thead>
          <tbody>{requests.map(failureRow)}</tbody>
        </table>
      )}
    </section>
  );
}

function failureRow(request: RecordedRequest): JSX.Element {
  const { time, status, method, host, path, requestId, upstream, durationMs } = request;
  const day = new Date(time).toLocaleDateString();
  return (
    <tr>
      <th scope="row">
        {asClock(time)}
        {day !== new Date().toLocaleDateString() && <small class="muted">{day}</small>}
      </th>
      <td class="status">
        <Badge tone={status >= 500 ? 'bad' : 'warn'}>{status}</Badge>
      </td>
      <td class="whole">
        <code>{`${method} ${host}${path}`}</code>
        <small class="muted">{requestId}</small>
      </td>
      <td class="whole">
        {causeOf(request)}
        <small class="muted">{upstream}</small>
      </td>
      <td class="number" data-label="Took">
        {asTime(durationMs)}
      </td>
    </tr>
  );
}

const SOURCES: Readonly<Record<InheritedField['from'], string>> = {
  enforced: 'Enforced by the GatewayConfig, whatever the route says',
  defaults: "From the GatewayConfig's defaults",
  'built-in': 'Built in',
};

export function Spec({ spec, inherited }: RouteDetails): JSX.Element {
  const groups = Object.entries(SOURCES).flatMap(([source, title]) => {
    const fields = inherited.filter(({ from }) => from === source).map(({ field, value }) => [field, value] as const);
    return fields.length > 0 ? [<h3>{title}</h3>, <pre>{toYAML(Object.fromEntries(fields))}</pre>] : [];
  });
  return (
    <div class="columns">
      {spec !== undefined && (
        <section class="card padded">
          <h2>Spec</h2>
          <h3>As written, with credentials hidden</h3>
          <pre>{toYAML(spec)}</pre>
        </section>
      )}
      {groups.length > 0 && (
        <section class="card padded">
          <h2>Inherited</h2>
          {groups}
        </section>
      )}
    </div>
  );
}
