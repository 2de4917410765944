import type { Parameter } from '../template/parameter-fields';
import { Parameters } from '../template/parameters';
import type { Host } from './red';

/** A node's template parameters, which may also read its flow context, the global context and its variables. */
export function parametersOf({ RED, node }: Host, declared: readonly Parameter[]): Parameters {
  return new Parameters(declared, (sourceType, key) =>
    sourceType === 'env' ? RED.util.getSetting(node, key) : node.context()[sourceType].get(key),
  );
}
