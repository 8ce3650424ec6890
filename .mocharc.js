module.exports = {
  require: ['scripts/typescript.js', 'test/support/hooks.ts'],
  extension: ['test.ts'],
  reporter: './test/support/reporter.js',
  timeout: 60_000,
  slow: 10_000,
  forbidOnly: true,
};
