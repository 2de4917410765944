const uri = 'urn:plantbus:demo';

/** The plant that the examples use. */
module.exports = (plant) => {
  plant.variable('Line1.Oven.Temperature', 'Double', 180, { uri, writable: false });
  plant.variable('Line1.Oven.Setpoint', 'Int16', 180, { uri });
  plant.variable('Line1.Oven.DoorOpen', 'Boolean', false, { uri, writable: false });
  plant.variable('Line1.Conveyor.Speed', 'Float', 1.5, { uri });
  plant.variable('Line1.Conveyor.Running', 'Boolean', true, { uri });
  plant.variable('Line1.Recipe', 'String', 'Baguette', { uri });
  const counter = plant.variable('Line1.Counter', 'UInt32', 0, { uri, writable: false });
  plant.addressSpace.installHistoricalDataNode(counter, { maxOnlineValues: 10_000 });

  let ticks = 0;
  setInterval(() => {
    plant.set('Line1.Counter', ++ticks);
    plant.set('Line1.Oven.Temperature', Math.round(1800 + 50 * Math.sin(ticks / 5)) / 10);
  }, 100);
};
