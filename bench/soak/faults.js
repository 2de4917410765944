/** Each fault starts, and gives the function that ends it. */
const OVERLOAD_RATE = 200_000;

function onRelay(link, how) {
  return (plant) => {
    plant[link][how]();
    return () => plant[link].restore();
  };
}

function killed(server) {
  return async (plant) => {
    await plant[server].kill();
    return () => plant[server].start();
  };
}

const FAULTS = {
  'NATS killed': killed('nats'),
  'NATS link cut': onRelay('natsLink', 'cut'),
  'NATS link silent': onRelay('natsLink', 'goSilent'),
  'NATS acks lost': onRelay('natsLink', 'dropReplies'),
  'OPC UA server killed': killed('opcua'),
  'OPC UA link cut': onRelay('opcuaLink', 'cut'),
  'OPC UA link silent': onRelay('opcuaLink', 'goSilent'),
  async overload({ opcua }) {
    await opcua.call('setRate', OVERLOAD_RATE);
    return () => opcua.call('setRate', 0);
  },
};

/** Park and Miller's generator, so that a seed repeats a run's faults. */
function seeded(seed) {
  let state = (seed % 2_147_483_646) + 1;
  return () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
}

/** One fault, or two that overlap. Every fourth cycle has an overload, and none has two faults of one server. */
function* schedule(seed) {
  const random = seeded(seed);
  const pick = (prefix) => {
    const names = Object.keys(FAULTS).filter((name) => name.startsWith(prefix));
    return names[Math.floor(random() * names.length)];
  };
  for (let cycle = 0; ; cycle++) {
    const isOverload = cycle % 4 === 1;
    const names = [pick('NATS'), isOverload ? 'overload' : pick('OPC UA')];
    if (random() < 0.5) names.splice(isOverload || random() < 0.5 ? 0 : 1, 1);
    yield { names, durationMs: isOverload ? 5000 : 1000 + 14_000 * random() };
  }
}

module.exports = { FAULTS, schedule };
