import { type RetryPolicy, withRetry } from '../../lib/delivery/retry';
import type { NodeBehaviour, NodeContext } from '../../lib/runtime/define-node';
import { expressionsOf } from '../../lib/runtime/expressions';
import type { Expressions } from '../../lib/template/expressions';
import type { Namespace } from '../../lib/uns/namespace';
import type { Query } from '../../lib/uns/query';
import type { FromMessage } from '../../lib/uns/requests';
import { useNamespace } from './connection';

interface QuerySettings {
  connection: string;
  namespace: string;
  timeoutMs: number;
  retry: RetryPolicy;
}

export interface QueryKind<Settings, Request, Answer> {
  compile(settings: Settings, expressions: Expressions): FromMessage<Request>;
  answer(query: Query, request: Request, namespace: Namespace): Promise<Answer>;
  /** The number that the status shows. */
  found(answer: Answer): number;
}

/** A node that reads a request from the message, and puts the namespace's answer into its payload. */
export function queryNode<Settings extends QuerySettings, Request, Answer>(
  context: NodeContext<Settings>,
  kind: QueryKind<NoInfer<Settings>, Request, Answer>,
): NodeBehaviour {
  const { config, host, status, closing } = context;
  const expressions = expressionsOf(host);
  const readRequest = kind.compile(config, expressions);
  const namespace = useNamespace(context);

  return {
    onInput: (msg) =>
      expressions.run(msg, async (results) => {
        const request = readRequest(msg, results);
        const payload = await withRetry(config.retry, closing, () =>
          namespace.query(config.timeoutMs, (query) => kind.answer(query, request, namespace)),
        );
        status.show('ok', 'found', { total: kind.found(payload) });
        return { payload };
      }),
  };
}
