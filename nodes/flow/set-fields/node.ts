import { compileReshape } from '../../../lib/fields/reshape';
import { defineNode } from '../../../lib/runtime/define-node';
import { expressionsOf } from '../../../lib/runtime/expressions';
import { setFieldsConfig } from './config';

export const setFields = defineNode(setFieldsConfig, ({ config, host }) => {
  const expressions = expressionsOf(host);
  const reshape = compileReshape(config, expressions);

  return { onInput: (msg) => expressions.run(msg, (results) => ({ payload: reshape(msg.payload, results) })) };
});
