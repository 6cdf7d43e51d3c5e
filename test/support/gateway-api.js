// Gateway API manifests as objects. A name may be written as "namespace/name".
import { metadataOf, service, slice } from './resources.js';

const GATEWAY_GROUP = 'gateway.networking.k8s.io';

const kindOf = (kind) => (id, spec) => ({ apiVersion: `${GATEWAY_GROUP}/v1`, kind, metadata: metadataOf(id), spec });

export function gatewayClass(name = 'sluice', spec = {}) {
  return { ...kindOf('GatewayClass')(name, { controllerName: 'sluice.dev/gateway', ...spec }), metadata: { name } };
}

export const gateway = (id, listeners, spec = {}) =>
  kindOf('Gateway')(id, { gatewayClassName: 'sluice', listeners, ...spec });
export const listenerSet = kindOf('ListenerSet');

export const FROM_ALL = { allowedRoutes: { namespaces: { from: 'All' } } };
export const httpListener = (name, port, more = {}) => ({ name, port, protocol: 'HTTP', ...more });
export const httpsListener = (name, port, secret, more = {}) =>
  httpListener(name, port, { protocol: 'HTTPS', tls: { certificateRefs: [{ name: secret }] }, ...more });

/** Routes attach to the Gateway default/web unless they say otherwise. */
const ON_WEB = { parentRefs: [{ name: 'web', namespace: 'default' }] };
export const httpRoute = (id, rules, spec = {}) => kindOf('HTTPRoute')(id, { ...ON_WEB, rules, ...spec });
export const grpcRoute = (id, rules, spec = {}) => kindOf('GRPCRoute')(id, { ...ON_WEB, rules, ...spec });

export const to = (name, more = {}) => ({ name, port: 80, ...more });

/** A rule that sends a prefix to the Service app. */
export const rule = (prefix, more = {}) => ({
  matches: [{ path: { value: prefix } }],
  backendRefs: [to('app')],
  ...more,
});

/** `filter('URLRewrite', {...})` puts the settings under the field that goes with the type. */
export function filter(type, settings) {
  const field = { URLRewrite: 'urlRewrite', CORS: 'cors' }[type] ?? type[0].toLowerCase() + type.slice(1);
  return { type, [field]: settings };
}

export const usePolicy = (name) => filter('ExtensionRef', { group: 'sluice.dev', kind: 'GatewayPolicy', name });
export const gatewayPolicy = (id, spec) => ({
  ...kindOf('GatewayPolicy')(id, spec),
  apiVersion: 'sluice.dev/v1alpha1',
});

export function referenceGrant(id, [kind, namespace], [toKind, name]) {
  return kindOf('ReferenceGrant')(id, {
    from: [{ group: GATEWAY_GROUP, kind, namespace }],
    to: [{ group: '', kind: toKind, name }],
  });
}

export const caRef = (name) => ({ group: '', kind: 'ConfigMap', name });
export const caConfigMap = (id, pem) => ({
  apiVersion: 'v1',
  kind: 'ConfigMap',
  metadata: metadataOf(id),
  data: { 'ca.crt': pem },
});

export function backendTLSPolicy(id, serviceName, validation, sectionName = undefined) {
  return kindOf('BackendTLSPolicy')(id, {
    targetRefs: [{ group: '', kind: 'Service', name: serviceName, sectionName }],
    validation: { hostname: 'backend.test', caCertificateRefs: [caRef('ca')], ...validation },
  });
}

/** A Service with the port 80, in front of a backend that a test has started. */
export function serviceFor(id, backend, appProtocol = undefined) {
  return [
    service(id, { ports: [{ port: 80, appProtocol }] }),
    slice(id, metadataOf(id).name, [{ port: backend.port }], [backend.host]),
  ];
}
