/** A small plant that moves by itself, for trying flows without a PLC. */
import * as ua from 'node-opcua';
import { parseNode } from '../../../server/model';
import type { Builder } from '../builder';
import { setValue } from '../values';
import { addAlarm } from './alarm';
import { addFile } from './file';

const TICK_MS = 1000;
/** The share of its distance from the setpoint that the temperature closes in a tick. */
const HEATING_RATE = 0.2;
const PREHEAT_DEGREES_PER_SECOND = 5;
const MAX_SPEED = 2;
const MAX_SETPOINT = 250;
const CYCLE_TICKS = 60;
/** The ticks of each cycle in which these happen. */
const HOT_SPOT = { from: 10, to: 25 };
const DOOR_OPEN = { from: 40, to: 45 };

const RECIPE = 'Recipe: Sourdough\nSetpoint: 180\nSpeed: 1.2\nMinutes: 35\n';
const LINE = {
  name: 'Line1',
  kind: 'object',
  children: [
    {
      name: 'Oven',
      kind: 'object',
      children: [
        { name: 'Temperature', type: 'Double', value: 180, historized: true },
        { name: 'Setpoint', type: 'Int16', value: 180, writable: true },
        { name: 'DoorOpen', type: 'Boolean', value: false },
        {
          name: 'Preheat',
          inputs: [{ name: 'Target', type: 'Int16' }],
          outputs: [{ name: 'Seconds', type: 'UInt32' }],
        },
      ],
    },
    {
      name: 'Conveyor',
      kind: 'object',
      children: [
        { name: 'Speed', type: 'Float', value: 1.2, writable: true },
        { name: 'Running', type: 'Boolean', value: true, writable: true },
        { name: 'Start', inputs: [{ name: 'Speed', type: 'Float' }], outputs: [{ name: 'Running', type: 'Boolean' }] },
        { name: 'Stop', kind: 'method' },
      ],
    },
    { name: 'Counter', type: 'UInt32', value: 0, historized: true },
    { name: 'Recipe', type: 'String', value: 'Sourdough', writable: true },
  ],
};

export function buildDemo(builder: Builder, server: ua.OPCUAServer): void {
  const { space } = builder;
  builder.build([parseNode(LINE)]);
  addFile(space, server, space.find('Line1') as ua.UAObject, 'RecipeFile', Buffer.from(RECIPE));
  const setpoint = space.variable('Line1.Oven.Setpoint');
  const setAlarm = addAlarm(space, space.find('Line1.Oven') as ua.UAObject, space.variable('Line1.Oven.Temperature'));
  // The plant is made of its nodes, so a flow may change them but not take them away.
  builder.fix();

  const get = (name: string): number => Number(space.variable(`Line1.${name}`).readValue().value.value);
  const set = (name: string, value: unknown): void => setValue(space, space.variable(`Line1.${name}`), { value });
  const bind = (name: string, run: (input: number) => ua.CallMethodResultOptions): void =>
    (space.find(`Line1.${name}`) as ua.UAMethod).bindMethod((inputs, _context, done) =>
      done(null, run(Number(inputs[0]?.value))),
    );
  const good = (...outputArguments: ua.VariantOptions[]): ua.CallMethodResultOptions => ({
    statusCode: ua.StatusCodes.Good,
    outputArguments,
  });

  bind('Conveyor.Start', (speed) => {
    if (!(speed >= 0 && speed <= MAX_SPEED)) {
      return { statusCode: ua.StatusCodes.BadOutOfRange, inputArgumentResults: [ua.StatusCodes.BadOutOfRange] };
    }
    set('Conveyor.Speed', speed);
    set('Conveyor.Running', true);
    return good({ dataType: 'Boolean', value: true });
  });
  bind('Conveyor.Stop', () => {
    set('Conveyor.Running', false);
    return good();
  });
  bind('Oven.Preheat', (target) => {
    set('Oven.Setpoint', target);
    const seconds = Math.ceil(Math.max(target - get('Oven.Temperature'), 0) / PREHEAT_DEGREES_PER_SECOND);
    return good({ dataType: 'UInt32', value: seconds });
  });

  let ticks = 0;
  const isDuring = ({ from, to }: typeof HOT_SPOT): boolean => ticks % CYCLE_TICKS >= from && ticks % CYCLE_TICKS < to;
  const updateAlarm = (): void => {
    if (get('Oven.Setpoint') > MAX_SETPOINT) setAlarm(`The oven's setpoint is above ${MAX_SETPOINT} °C`);
    else setAlarm(isDuring(HOT_SPOT) ? 'The oven has a hot spot' : undefined);
  };
  setpoint.on('value_changed', updateAlarm);
  setInterval(() => {
    ticks++;
    const temperature = get('Oven.Temperature');
    const next = temperature + (get('Oven.Setpoint') - temperature) * HEATING_RATE + 0.4 * Math.sin(ticks / 2);
    set('Oven.Temperature', Math.round(next * 100) / 100);
    set('Counter', (get('Counter') + 1) % 2 ** 32);
    if (isDuring(DOOR_OPEN) !== Boolean(get('Oven.DoorOpen'))) set('Oven.DoorOpen', isDuring(DOOR_OPEN));
    updateAlarm();
  }, TICK_MS);
}
