// Manifests as objects. A name may be written as "namespace/name".
const API_VERSION = 'sluice.dev/v1alpha1';

export function metadataOf(id) {
  const [name, namespace = 'default'] = id.split('/').reverse();
  return { name, namespace };
}

const own = (kind) => (id, spec) => ({ apiVersion: API_VERSION, kind, metadata: metadataOf(id), spec });

export const route = own('GatewayRoute');
export const instance = own('ServiceInstance');
export const config = (spec, id = 'default') => own('GatewayConfig')(id, spec);

/** A route that sends /NAME/** to a backend that a test has started. */
export function routeTo(id, backend, spec = {}) {
  return route(id, { match: { path: `/${metadataOf(id).name}/**` }, backends: [{ url: backend.url }], ...spec });
}

/** A ServiceInstance for each of some backends. */
export function instancesOf(service, backends, spec = {}) {
  return backends.map(({ host, port }, index) =>
    instance(`${service}-${index}`, { service: metadataOf(service).name, host, port, ...spec }),
  );
}

export function service(id, spec = { ports: [{ port: 80 }] }) {
  return { apiVersion: 'v1', kind: 'Service', metadata: metadataOf(id), spec };
}

/** `endpoints` are addresses, or whole endpoints. */
export function slice(id, serviceName, ports, endpoints) {
  const whole = endpoints.map((endpoint) => (typeof endpoint === 'string' ? { addresses: [endpoint] } : endpoint));
  return {
    apiVersion: 'discovery.k8s.io/v1',
    kind: 'EndpointSlice',
    metadata: { ...metadataOf(id), labels: { 'kubernetes.io/service-name': serviceName } },
    addressType: whole[0]?.addresses[0].includes(':') ? 'IPv6' : 'IPv4',
    ports,
    endpoints: whole,
  };
}

export function secret(id, stringData, type = 'Opaque') {
  return { apiVersion: 'v1', kind: 'Secret', metadata: metadataOf(id), type, stringData };
}

export function namespace(name) {
  return { apiVersion: 'v1', kind: 'Namespace', metadata: { name } };
}

/** A route that answers /NAME by itself. */
export function says(id, body = metadataOf(id).name) {
  return route(id, { match: { path: `/${metadataOf(id).name}` }, respond: { body } });
}
