// Runs the Gateway API conformance suite against the chart, on the real API server and a stand-in node.
// TESTS, a pattern, picks tests by name and writes no report. The logs go to .cache/conformance.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createWriteStream, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { helm, startPod } from '../e2e/support/chart.js';
import { startCluster } from '../e2e/support/cluster.js';
import { cleanUp, onCleanup } from '../support/cleanup.js';
import { namespace } from '../support/resources.js';
import { UNUSABLE_ADDRESS, USABLE_ADDRESS } from './node/load-balancer.js';
import { API_SERVER_FLAGS, startNode } from './node/node.js';
import { checkReport, publishReport } from './report.js';

const { TESTS, SUITE_FLAGS = '' } = process.env;
const NAMESPACE = 'sluice';
const LOGS = '.cache/conformance';
const REPORT = join(LOGS, 'report.yaml');
const PUBLISHED_REPORT = 'docs/conformance-report.yaml';

/** The supported features are left out, so that the suite takes them from the GatewayClass's status. */
function suiteFlags() {
  const { name, version } = JSON.parse(readFileSync('package.json', 'utf8'));
  const identity = [`--organization=${name}`, `--project=${name}`, `--version=${version}`];
  return [
    '-test.v',
    '-test.timeout=30m',
    // Its tests mostly wait, so more of them can run at once than there are cores.
    '-test.parallel=8',
    '--gateway-class=sluice',
    '--conformance-profiles=GATEWAY-HTTP,GATEWAY-GRPC',
    `--usable-address=${USABLE_ADDRESS}`,
    `--unusable-address=${UNUSABLE_ADDRESS}`,
    // No controller finishes the deletion of a namespace here.
    '--cleanup-base-resources=false',
    ...(TESTS
      ? [`-test.run=TestConformance/${TESTS}`]
      : [`--report-output=${REPORT}`, ...identity, '--url=https://sluice.dev', '--contact=https://sluice.dev']),
    ...SUITE_FLAGS.split(' ').filter(Boolean),
  ];
}

/** Prints a line for each test, and keeps the whole output in a file. */
async function runSuite(program, cluster) {
  const env = { ...process.env, KUBECONFIG: cluster.kubeconfig };
  const suite = spawn(program, suiteFlags(), { env, stdio: ['ignore', 'pipe', 'inherit'] });
  onCleanup(() => suite.kill('SIGKILL'));
  suite.stdout.pipe(createWriteStream(join(LOGS, 'suite.log')));
  const counts = { PASS: 0, FAIL: 0 };
  createInterface(suite.stdout).on('line', (line) => {
    const [, verdict, name] = /^ {4}--- (PASS|FAIL): TestConformance\/(.*)/.exec(line) ?? [];
    if (!verdict) return;
    counts[verdict]++;
    console.log(`${verdict} ${name}`);
  });
  const [code] = await once(suite, 'close');
  console.log(`conformance: ${counts.PASS} passed, ${counts.FAIL} failed`);
  if (code !== 0 || counts.PASS === 0) throw new Error(`the suite has failed; see ${LOGS}/suite.log`);
}

async function main() {
  const built = execFileSync('test/conformance/suite/build.sh', { encoding: 'utf8' }).trim();
  mkdirSync(LOGS, { recursive: true });
  const cluster = await startCluster({ crds: false, flags: API_SERVER_FLAGS });
  // The standard CRDs lack the field for retries.
  await cluster.kubectl(['apply', '--server-side', '--kustomize', join(built, 'crds/experimental')]);
  await cluster.kubectl(['wait', '--for=condition=Established', '--timeout=2m', 'crd', '--all']);
  await cluster.apply(namespace(NAMESPACE));
  await helm(cluster, 'install', NAMESPACE, { gatewayClass: { enabled: true } });

  await startNode(cluster, { namespace: NAMESPACE, echoServer: join(built, 'echo-basic') });
  const gateway = await startPod(cluster, NAMESPACE);
  onCleanup(() => writeFileSync(join(LOGS, 'gateway.log'), gateway.log));
  await cluster.kubectl(['wait', '--for=condition=Accepted', '--timeout=2m', 'gatewayclass/sluice']);

  await runSuite(join(built, 'conformance'), cluster);
  if (TESTS) return;
  checkReport(REPORT);
  publishReport(REPORT, PUBLISHED_REPORT);
}

for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => cleanUp().finally(() => process.exit(130)));
try {
  await main();
} finally {
  await cleanUp();
}
