const { cleanUp, cleanupMark } = require('./cleanup');
const { recentOutput } = require('./child');

let mark = 0;

exports.mochaHooks = {
  beforeEach() {
    mark = cleanupMark();
  },
  async afterEach() {
    if (this.currentTest.state === 'failed') console.error(`\n${this.currentTest.fullTitle()}\n${recentOutput()}`);
    await cleanUp(mark);
  },
  afterAll: () => cleanUp(),
};
