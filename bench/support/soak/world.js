// The cluster, its backends, the certificate authority, the issuer, and two replicas under traffic.
import { POD_ADDRESS, startCluster } from '../../../test/e2e/support/cluster.js';
import { startPebble } from '../../../test/e2e/support/pebble.js';
import { startProvider } from '../../../test/e2e/support/provider.js';
import { createAuthority, tlsSecret } from '../../../test/support/certificates.js';
import { onCleanup } from '../../../test/support/cleanup.js';
import { echo, startBackend } from '../../../test/support/http.js';
import { CLIENT } from '../../../test/support/oidc.js';
import { secret, service, slice } from '../../../test/support/resources.js';
import { eventually } from '../../../test/support/wait.js';
import { echoWebSockets } from '../../../test/support/websocket.js';
import { startProbedGateway } from '../probed.js';
import { ROUTE_KINDS } from '../route-kinds.js';
import { startStallingBackends } from './cancelling.js';
import { connectTo } from './clients.js';
import { GATEWAY, SECRET_HOSTS, SIGN_IN_HOST, signInRoute, SITES, TLS_SECRET } from './sites.js';
import { clientsOf, startTraffic } from './traffic.js';
import { Visitor } from './visitor.js';

/** A certificate is renewed with a third of this left, which must outlast a restart of the API server. */
export const ACME_SECONDS = 120;
export const PATIENTLY = { timeout: 60_000 };

const USERS = ['grace', 'alan', 'edsger'];
const KIND_FLAGS = Object.values(ROUTE_KINDS).flatMap(({ flags }) => flags);
const FLAGS = ['--tls-port', '0', '--drain-delay', '3s', ...KIND_FLAGS];

export class World {
  authority = createAuthority();
  /** Those of the Service "rolling". */
  pods = [];
  /** Those that take traffic. */
  replicas = [];

  async start() {
    this.cluster = await startCluster();
    await ROUTE_KINDS.HTTPRoute.install(this.cluster);
    await this.#startAuthorities();
    await this.#startSites();
    for (let index = 0; index < 2; index++) await this.addReplica();
    const visitors = USERS.map((user) => new Visitor(user, () => this.replicas, this.ca));
    this.stopVisitors = startTraffic(visitors);
    onCleanup(this.stopVisitors);
  }

  async stopTraffic() {
    await Promise.all([this.stopVisitors(), ...this.replicas.map((replica) => replica.stopTraffic())]);
  }

  async addReplica() {
    const replica = await startProbedGateway(this.cluster, FLAGS, { env: { PROBE_TIMERS: '1' } });
    this.newestReplica = replica;
    // The first replica has yet to order its certificate.
    for (const site of SITES)
      await eventually(async () => (await connectTo(replica, site, this.ca)).close(), PATIENTLY);
    replica.stopTraffic = startTraffic(clientsOf(replica, this.ca));
    onCleanup(replica.stopTraffic);
    this.replicas.push(replica);
  }

  async addPod() {
    this.pods.push(await this.#startPod('rolling'));
  }

  /** Gives the certificate's serial number. */
  async writeTLSSecret() {
    const certificate = this.authority.issue(SECRET_HOSTS);
    await this.cluster.apply(tlsSecret(TLS_SECRET, certificate));
    return certificate.serial;
  }

  async #startPod(serviceName) {
    const pod = await startBackend(echo(), { host: POD_ADDRESS });
    // The list of requests would be this process's own leak.
    pod.requests = { push() {} };
    pod.slice = slice(`${serviceName}-${pod.port}`, serviceName, [{ name: '', port: pod.port }], [POD_ADDRESS]);
    await this.cluster.apply(pod.slice);
    return pod;
  }

  async #startAuthorities() {
    const pebble = await startPebble({ seconds: ACME_SECONDS });
    let challenges = 0;
    pebble.validateAt = () => this.replicas[challenges++ % this.replicas.length] ?? this.newestReplica;
    // Pebble's advice on when to renew is meant for certificates that last for days.
    pebble.intercept = ({ path }) => (/renewalInfo/.test(path) ? { status: 404, json: {} } : undefined);
    this.ca = [this.authority.cert, pebble.root];

    const issuer = await startProvider(this.authority, `https://${SIGN_IN_HOST}/.sluice/oidc/callback`);
    await this.cluster.apply(
      pebble.manifests(),
      secret('client', { key: CLIENT.secret }),
      secret('authority', { 'ca.crt': this.authority.cert }),
      signInRoute(issuer),
    );
  }

  async #startSites() {
    echoWebSockets(await this.#startPod('steady'));
    await Promise.all([this.addPod(), this.addPod(), this.writeTLSSecret()]);
    await this.cluster.apply(
      GATEWAY,
      service('steady'),
      service('rolling'),
      SITES.map((site) => [site.route('rolling', 'rolling'), site.route('edited', 'steady')]),
      await startStallingBackends(SITES),
    );
  }
}
