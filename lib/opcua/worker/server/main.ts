/** The entry point of a server's thread. */
import '../silence';
import '../skip-self-test';
import { parentPort, workerData } from 'node:worker_threads';
import { toPlantbusError } from '../../../core/errors';
import { toFault } from '../../faults';
import type { Command, StartData, ToServer } from '../../server/protocol';
import { Turns } from '../../turns';
import { execute } from './commands';
import { takeAnswer, tell, warn } from './flow-link';
import { Server } from './server';

const { options, replay } = workerData as StartData;
const commands = new Turns();

async function build(): Promise<Server> {
  const server = await Server.create(options);
  for (const command of replay) {
    try {
      await execute(server, command);
    } catch (error) {
      // A nodeset file may have changed since, which is no reason to stay down.
      warn(toPlantbusError(error));
    }
  }
  return server;
}

function fail(error: unknown): never {
  tell({ kind: 'cannotStart', fault: toFault(error) });
  process.exit();
}

const building = build().catch(fail);
building.then((server) => server.listen()).catch(fail);

async function answer(id: number, command: Command): Promise<void> {
  try {
    tell({ kind: 'result', id, result: await execute(await building, command) });
  } catch (error) {
    tell({ kind: 'failure', id, fault: toFault(error) });
  }
}

parentPort?.on('message', (message: ToServer) => {
  if (message.kind === 'answer') takeAnswer(message.id, message.answer);
  else if (message.kind === 'command') void commands.take(() => answer(message.id, message.command));
  // In a worker, process.exit ends the thread alone.
  else void commands.take(async () => (await building).stop()).finally(() => process.exit());
});

// A stray rejection leaves the server whole, and is not worth the sessions of all its clients.
process.on('unhandledRejection', (reason) => warn(toPlantbusError(reason)));
