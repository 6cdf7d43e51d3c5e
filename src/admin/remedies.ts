// What to do about a route that is not well, by the reason of its condition or of its failed requests.
// A condition's message says what is wrong, and often how to mend it. These add where to look.
import type { ProblemRow } from './answers.ts';

export function remedyFor({ kind, id, reason, message }: ProblemRow): string {
  const [namespace, name] = id.split('/');
  const kubectl = `kubectl -n ${namespace}`;
  const edit = `${kubectl} edit ${kind.toLowerCase()} ${name}`;
  const tail = `sluice tail -n ${namespace} --route ${name}`;
  switch (reason) {
    case 'ServiceNotFound':
    case 'BackendNotFound':
    case 'PortNotFound':
      return `Compare the backend's name and port with: ${kubectl} get services`;
    case 'SecretNotFound':
    case 'InvalidCertificateRef':
      return `Create or correct the Secret. To list them: ${kubectl} get secrets`;
    case 'NoEndpoints':
      return `See whether the Service selects pods, and why they are not ready: ${kubectl} get endpointslices,pods`;
    case 'RefNotPermitted':
      return "Use a backend of this namespace, or ask for a grant in the gateway's GatewayConfig or a ReferenceGrant.";
    case 'HostNotOwned':
      return "Use another host, or ask for this one to be listed in the GatewayConfig's sharedHosts.";
    case 'Conflicted':
      return `Give one of the two another match or priority, or delete it: ${edit}`;
    case 'FilterNotFound':
      return `Add the filter to the chart's filters.files, or take it out of the route: ${edit}`;
    case 'NoParent':
    case 'NoMatchingParent':
    case 'NoMatchingListenerHostname':
    case 'NotAllowedByListeners':
      return 'Compare parentRefs and hostnames with the listeners of: kubectl get gateways -A -o yaml';
    case 'Failed':
    case 'CertificateFailed':
      return "Mend what the message names. The host's DNS must lead to the gateway, and the authority must reach its port 80.";
    case 'Ordering':
      return 'Wait for the certificate. An order usually takes under a minute.';
    case 'NotConfigured':
    case 'CertificateNotConfigured':
      return "Set up ACME in the gateway's GatewayConfig, as the message says.";
    case 'Unhealthy':
    case 'BackendDown':
    case 'EndpointsDown':
    case 'Fallback':
    case 'UpstreamFailed':
    case 'CircuitOpen':
      return `Check that the backend runs, and listens on that port with that protocol. To watch its requests: ${tail}`;
    case 'ServerErrors':
      return `See the requests that fail, with their causes: ${tail} --status 5xx`;
    case 'Timeout':
      return `Check that the gateway may reach the backend, or raise the route's timeouts. To watch its requests: ${tail}`;
    case 'LoopDetected':
      return `Point the route at a backend that does not lead back to the gateway: ${edit}`;
    default:
      if (kind !== 'GatewayConfig' && /^GatewayConfig/.test(message)) return "Correct the gateway's GatewayConfig.";
      return `Correct it with: ${edit}`;
  }
}
