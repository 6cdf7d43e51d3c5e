// Gives the status of any Gateway API object. A route's is part of its compile. The others are made when asked for.
import { GATEWAY_GROUP, type GatewayKind } from '../../api/gateway-api/kinds.ts';
import type { GatewayStatus } from '../../api/gateway-api/status.ts';
import { compareText } from '../../routing/order.ts';
import type { Table } from '../../routing/table.ts';
import type { GatewayAPI } from './gateway-api.ts';
import { gatewayStatus, setStatus } from './gateway-status.ts';
import { routeId } from './routes.ts';
import { withShadows } from './shadows.ts';

/** Entries that Sluice wrote under a Gateway which is no longer its own are removed. */
const NO_PARENTS: GatewayStatus = { parents: [] };
const NO_ANCESTORS: GatewayStatus = { ancestors: [] };

/** Undefined for another controller's object, and for a kind without a status. */
export function statusIn(
  api: GatewayAPI | undefined,
  table: Table,
  kind: GatewayKind,
  key: string,
): GatewayStatus | undefined {
  if (!api) return undefined;
  const { classes, gateways, snapshot } = api.layer;
  const countRoutes = (listenerId: string): number => api.placed.listeners.get(listenerId)?.attached ?? 0;
  switch (kind) {
    case 'GatewayClass':
      return [...classes.values()].find((judged) => judged.key === key)?.status;
    case 'Gateway': {
      const gateway = gateways.find((judged) => judged.key === key);
      return gateway && gatewayStatus(gateway, countRoutes);
    }
    case 'ListenerSet':
      for (const gateway of gateways) {
        const set = gateway.sets.find((judged) => judged.key === key);
        if (set) return setStatus(set, gateway, countRoutes);
      }
      return undefined;
    case 'HTTPRoute':
    case 'GRPCRoute': {
      if (snapshot.unreadable.has('Gateway')) return undefined;
      const route = api.admitted.get(routeId(kind, key));
      return route ? withShadows(route, table) : NO_PARENTS;
    }
    case 'BackendTLSPolicy':
      return snapshot.unreadable.has('Gateway') ? undefined : policyStatus(api, key);
    case 'ReferenceGrant':
      return undefined;
  }
}

/** A policy's ancestors are the Gateways whose routes lead to its Service. */
function policyStatus({ layer, placed }: GatewayAPI, key: string): GatewayStatus {
  const conditions = layer.tlsConditions.get(key);
  if (!conditions) return NO_ANCESTORS;
  const uses = [...placed.referrers.values()].flatMap(({ tlsUses }) => tlsUses.filter(({ policy }) => policy === key));
  const gateways = [...new Set(uses.map(({ gateway }) => gateway))].sort(compareText);
  const ancestors = gateways.map((gateway) => {
    const [namespace = '', name = ''] = gateway.split('/');
    return { ref: { group: GATEWAY_GROUP, kind: 'Gateway', namespace, name }, conditions };
  });
  return { ancestors };
}
