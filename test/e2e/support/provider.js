// Starts oidc-provider.js, a real OpenID Connect issuer.
import { spawn } from 'node:child_process';
import { onCleanup } from '../../support/cleanup.js';
import { freePort } from '../../support/http.js';
import { CLIENT } from '../../support/oidc.js';
import { eventually } from '../../support/wait.js';
import { POD_ADDRESS } from './cluster.js';

/** Gives the issuer's URL. `authority` signs its certificate. */
export async function startProvider(authority, redirectURI) {
  const address = { host: POD_ADDRESS, port: await freePort() };
  const settings = { ...address, certificate: authority.issue(POD_ADDRESS), client: CLIENT, redirectURI };
  const child = spawn(process.execPath, ['test/e2e/support/oidc-provider.js', JSON.stringify(settings)]);
  onCleanup(() => child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  await eventually(
    () => {
      if (!output.includes('listening')) throw new Error(`the provider does not listen: ${output}`);
    },
    { timeout: 30_000 },
  );
  return `https://${address.host}:${address.port}`;
}
