import { transientError } from '../../../lib/core/errors';
import { runCommand } from '../../../lib/opcua/server/commands';
import { EmbeddedServer, type Listener, type ServerState } from '../../../lib/opcua/server/embedded-server';
import { parseModel } from '../../../lib/opcua/server/model';
import type { ServerOptions, User } from '../../../lib/opcua/server/options';
import { resolveCredentials } from '../../../lib/runtime/credentials';
import { defineNode } from '../../../lib/runtime/define-node';
import { KeptThroughDeploys } from '../../../lib/runtime/kept';
import type { Host } from '../../../lib/runtime/red';
import { variableLookup } from '../../../lib/runtime/settings';
import { afterNextDeploy } from '../../../lib/runtime/shared-connection';
import * as field from '../../../lib/settings/field';
import { describeProblem, type SettingsOf } from '../../../lib/settings/node-config';
import { opcuaEmbeddedServerConfig } from './config';

const servers = new KeptThroughDeploys((options: ServerOptions) => new EmbeddedServer(options));

export const opcuaEmbeddedServer = defineNode(opcuaEmbeddedServerConfig, (context) => {
  const { config, host, dataDir, log, status, closing } = context;
  const accounts = config.accounts.map((user) => withPassword(user, host));
  const holding = servers.take(host, { ...config, model: parseModel(config.model), accounts, dataDir });
  const server = holding.value;
  let isAnnounced = server.state.current.kind === 'listening';

  function show(state: ServerState): void {
    if (state.kind === 'starting') return status.show('busy', 'starting');
    if (state.kind === 'down') {
      log.error(state.error);
      status.show('error', 'down', { cause: state.error.message.split('. ', 1)[0] ?? '' });
    } else {
      if (!isAnnounced) {
        log.info(`Listening on ${state.endpoint}.`);
        status.clearFault();
      }
      status.show('ok', 'listening', { port: config.port, sessions: state.sessions });
    }
    isAnnounced = state.kind === 'listening';
  }

  const listener: Listener = {
    send: (msg) => context.send([null, msg]),
    warn: (warning) => log.warn(warning),
    overloaded: (count) => status.countDropped('flow_behind', count),
  };
  const unsubscribe = server.state.subscribe(show);
  show(server.state.current);
  // The nodes behind output 2 may not have started yet, and they close together with this one.
  afterNextDeploy(host, () => closing.aborted || server.listen(listener));
  closing.addEventListener('abort', () => server.listen(undefined));

  return {
    onInput: (msg) => runCommand(msg, server, log),
    close() {
      unsubscribe();
      return holding.release();
    },
  };
});

function withPassword(user: SettingsOf<typeof opcuaEmbeddedServerConfig>['accounts'][number], host: Host): User {
  if (user.passwordHash !== '') return { ...user, password: '' };
  const login = { type: opcuaEmbeddedServerConfig.type, fields: { password: field.secret() } };
  const { credentials, problems } = resolveCredentials(login, user, {}, variableLookup(host));
  if (!problems[0]) return { ...user, password: credentials.password ?? '' };
  const message = `The setting ${describeProblem(problems[0])}. Correct the user ${user.username} and deploy again.`;
  throw transientError('SETTING_INVALID', message);
}
