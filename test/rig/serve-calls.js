/** The other end of `Child.call`. The process ends when the test run that started it does. */
function serveCalls(methods) {
  process.on('disconnect', () => process.exit(1));
  process.on('message', async ({ id, method, args }) => {
    try {
      process.send({ answers: id, result: await methods[method](...args) });
    } catch (error) {
      process.send({ answers: id, error: error.stack ?? String(error) });
    }
  });
}

module.exports = { serveCalls };
