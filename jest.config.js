const shared = {
  testEnvironment: 'node',
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  transform: { '^.+\\.ts$': ['@swc/jest', { jsc: { target: 'es2023', parser: { syntax: 'typescript' } } }] },
  roots: ['<rootDir>/__tests__', '<rootDir>/src'],
  globalSetup: '<rootDir>/__tests__/support/build-command.js',
};

export default {
  testTimeout: 120_000,
  reporters: ['default', '<rootDir>/__tests__/support/skip-reporter.js'],
  // Tests mostly wait for the command and for servers, so every core gets a worker.
  maxWorkers: '100%',
  projects: [
    { ...shared, displayName: 'product', testMatch: ['**/*.test.ts'], testPathIgnorePatterns: ['/__tests__/interop/'] },
    { ...shared, displayName: 'interop', testMatch: ['**/__tests__/interop/**/*.test.ts'] },
  ],
};
