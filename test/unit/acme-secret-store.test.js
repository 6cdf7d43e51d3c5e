import { SecretStore } from '../../src/certificates/secret-store.ts';
import { ApiError } from '../../src/sources/kubernetes/client.ts';

test.each([
  ['User "gateway" cannot create resource "secrets" in API group ""', "set the chart's acme.enabled"],
  ['exceeded quota: objects, requested: secrets=1', 'exceeded quota'],
])('a write that is forbidden with "%s" says "%s"', async (words, remedy) => {
  const client = { call: (method) => Promise.reject(new ApiError(method === 'GET' ? 404 : 403, words)) };
  const stored = await new SecretStore(client, 'sluice').read('sluice-acme-shop.test');
  await expect(stored.update({})).rejects.toThrow(remedy);
});
