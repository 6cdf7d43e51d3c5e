// Two replicas on the real API server, under steady traffic, while everything around them changes. MINUTES changes the length.
import { benchmark } from './support/measure.js';
import { churn, restartApiServer, stopLeader } from './support/soak/changes.js';
import { usageOf } from './support/soak/usage.js';
import { judge } from './support/soak/verdicts.js';
import { World } from './support/soak/world.js';

const MINUTES = Number(process.env.MINUTES ?? 10);

await benchmark(async () => {
  const world = new World();
  await world.start();
  const startedAt = performance.now();
  const at = (share) => startedAt + share * MINUTES * 60_000;

  // The leader is replaced in the warm-up, so that both replicas that are compared have been through the rest.
  await churn(world, at(0.05));
  await stopLeader(world);
  await restartApiServer(world);
  await churn(world, at(0.25));
  const warm = await usageOf(world.replicas);
  for (const share of [0.45, 0.7]) {
    await churn(world, at(share));
    await restartApiServer(world);
  }
  await churn(world, at(0.95));
  const last = await usageOf(world.replicas);
  await stopLeader(world);
  await churn(world, at(1));
  await world.stopTraffic();
  judge(MINUTES, warm, last);
});
