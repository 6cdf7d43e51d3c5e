import { counter, histogram, samplesOf, type Family, type Sample } from './metrics-text.ts';
import { LATENCY_BUCKETS, type RouteStats } from './route-stats.ts';

/** A route's id, or empty for the requests that no route took. */
export type Counted = readonly [route: string, stats: RouteStats];

export function trafficFamilies(routes: readonly Counted[]): Family[] {
  const byRoute = (read: (stats: RouteStats) => number): Iterable<Sample> =>
    samplesOf(routes, ([route, stats]) => [[{ route }, read(stats)]]);
  return [
    counter('requests_total', 'Requests that have ended, by route and status.', samplesOf(routes, statuses)),
    histogram('request_duration_seconds', 'From a request to the end of its response.', samplesOf(routes, latencies)),
    counter(
      'request_bytes_total',
      'Bytes of request bodies.',
      byRoute((stats) => stats.bytesReceived),
    ),
    counter(
      'response_bytes_total',
      'Bytes of response bodies.',
      byRoute((stats) => stats.bytesSent),
    ),
    counter(
      'retries_total',
      'Tries of a backend after the first.',
      byRoute((stats) => stats.retries),
    ),
    counter(
      'rate_limited_total',
      'Requests that a rate limit refused.',
      byRoute((stats) => stats.rateLimited),
    ),
    counter('fallbacks_total', 'Responses that a fallback gave, by its kind.', samplesOf(routes, fallbacks)),
  ];
}

function statuses([route, { byStatus }]: Counted): Sample[] {
  return [...byStatus].map(([code, { count }]) => [{ route, code }, count]);
}

function latencies([route, stats]: Counted): Sample[] {
  let count = 0;
  const buckets = stats.latencies.map((inBucket, index): Sample => {
    count += inBucket;
    return [{ route, le: LATENCY_BUCKETS[index] ?? '+Inf' }, count, '_bucket'];
  });
  return [...buckets, [{ route }, stats.seconds, '_sum'], [{ route }, count, '_count']];
}

function fallbacks([route, stats]: Counted): Sample[] {
  const used = Object.entries(stats.fallbacks).filter(([, count]) => count > 0);
  return used.map(([kind, count]) => [{ route, kind }, count]);
}
