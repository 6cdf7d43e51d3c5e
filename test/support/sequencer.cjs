// Jest starts the slowest files first, but on a first run it can only guess them, by their size.
const { basename } = require('node:path');
const { default: Sequencer } = require('@jest/test-sequencer');

/** These are short to read, and long to wait for. Started last, one of them would run alone at the end. */
const WAITING = ['slow-api-server', 'connections'];

const waits = ({ path }) => WAITING.includes(basename(path, '.test.js'));

module.exports = class extends Sequencer {
  async sort(tests) {
    const sorted = await super.sort(tests);
    return [...sorted.filter(waits), ...sorted.filter((test) => !waits(test))];
  }
};
