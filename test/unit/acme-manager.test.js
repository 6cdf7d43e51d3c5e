import { Secret } from '../../src/api/snapshot.ts';
import { CertificateManager } from '../../src/certificates/manager.ts';
import { StoreError } from '../../src/certificates/store.ts';
import { onCleanup } from '../support/cleanup.js';
import { eventually } from '../support/wait.js';

const directoryURL = 'https://127.0.0.1:1/unused';

/** `hosts` has each host's stored Secret. The store fails for those without one, so no order begins. */
function startManager(hosts) {
  const replica = { isLeader: true, problems: new Map() };
  async function read(name) {
    const secret = hosts[name.replace('sluice-acme-', '')];
    if (!secret) throw new StoreError('the store is away');
    return { secret };
  }
  const manager = new CertificateManager({
    store: { isWatched: false, read },
    isLeader: () => replica.isLeader,
    onProblems: (problems) => (replica.problems = problems),
    log: { warn() {} },
  });
  manager.follow({ authority: { directoryURL }, hosts: new Map(Object.entries(hosts)) });
  onCleanup(() => manager.follow({ hosts: new Map() }));
  return replica;
}

test('a replica stops reporting that it could not use the store once another one leads', async () => {
  const replica = startManager({ 'shop.test': undefined });
  await eventually(() => replica.problems.get('shop.test') === 'the store is away');
  replica.isLeader = false;
  await eventually(() => replica.problems.size === 0);
});

test('hosts that wait after a failure do not take every turn', async () => {
  const failure = { directoryURL, count: 1, message: '', at: 0, retryAt: Date.now() + 3_600_000 };
  const waiting = new Secret('sluice', 'any', [['state.json', Buffer.from(JSON.stringify({ version: 1, failure }))]]);
  const replica = startManager({ a: waiting, b: waiting, c: waiting, d: waiting, 'shop.test': undefined });
  await eventually(() => expect([...replica.problems.keys()]).toEqual(['shop.test']));
});
