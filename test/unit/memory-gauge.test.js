import { MemoryGauge } from '../../src/cli/memory-gauge.ts';

const MIB = 2 ** 20;

// Each reading is the MiB taken and used. Of a limit of 200, 192 are usable, and danger begins at 194.
test.each([
  ['is what traffic holds and what is free', '100 20', 112],
  ['shrinks as the process grows by other things', '100 20, 150 20', 62],
  ['stands when connections close and their memory stays resident', '185 100, 185 0', 107],
  ['stands while the collector comes and goes', '185 100, 180 0, 185.5 0', 107],
  ['is measured anew when what was freed turns out to be of no use', '185 100, 185 0, 188 3', 7],
  ['is measured anew after growth in small steps', '185 100, 185.6 0, 186.2 0, 186.2 0', 5.8],
  ['grows when memory is given back', '185 100, 80 0', 112],
  ['does not fall further with each eviction', '193 100, 193 95, 193 90', 99],
  ['falls with each eviction when the limit is at hand', '195 100, 195 90', 87],
])('the capacity %s', (_, readings, expected) => {
  const gauge = new MemoryGauge(200 * MIB);
  const capacities = readings.split(', ').map((reading) => {
    const [taken, used] = reading.split(' ');
    return gauge.capacity(taken * MIB, used * MIB);
  });
  expect(capacities.at(-1) / MIB).toBeCloseTo(expected);
});
