const shared = {
  roots: ['<rootDir>/test'],
  transform: { '\\.(tsx?|m?js)$': '<rootDir>/test/support/transform.cjs' },
  // These ship as ES modules only, and Jest loads CommonJS.
  transformIgnorePatterns: ['/node_modules/(?!(jose|@marcbachmann|@kubernetes|openid-client|oauth4webapi)/)'],
};
const fast = { ...shared, testEnvironment: '<rootDir>/test/support/environment.cjs' };

export default {
  testTimeout: 60_000,
  // Many tests wait for a gateway's timers, so it takes this many to keep two cores busy. Jest would use one.
  maxWorkers: 5,
  testSequencer: '<rootDir>/test/support/sequencer.cjs',
  projects: [
    { ...fast, displayName: 'unit', testMatch: ['<rootDir>/test/unit/**/*.test.js'] },
    {
      ...fast,
      displayName: 'wire',
      setupFiles: ['<rootDir>/test/support/wire-setup.js'],
      testMatch: ['<rootDir>/test/wire/**/*.test.js'],
    },
    { ...shared, displayName: 'e2e', testMatch: ['<rootDir>/test/e2e/**/*.test.js'] },
    { ...shared, displayName: 'nodes', testMatch: ['<rootDir>/test/nodes/**/*.test.js'] },
    { ...shared, displayName: 'install', testMatch: ['<rootDir>/test/install/**/*.test.js'] },
  ],
};
