const { reporters } = require('mocha');

/** The spec reporter, ending with what was skipped and why. In CI a skip fails the run. */
module.exports = class extends reporters.Spec {
  constructor(runner, options) {
    super(runner, options);
    const skipped = new Set();
    runner.on('pending', (test) => {
      let owner = test;
      while (owner && !owner.missing) owner = owner.parent;
      skipped.add(`${(owner ?? test).fullTitle()}: needs ${owner?.missing ?? 'something this machine lacks'}`);
    });
    runner.once('end', () => {
      const { passes, failures, pending } = runner.stats;
      for (const line of skipped) console.log(`Skipped ${line}`);
      console.log(`${passes} passed, ${failures} failed, ${pending} skipped`);
      if (process.env.CI && !process.env.MTLS_ALLOW_SKIPS && pending > 0) {
        process.on('exit', () => (process.exitCode = 1));
      }
    });
  }
};
