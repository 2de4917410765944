import { defineNodeSet } from '../../lib/runtime/node-set';
import { flowAckConfig } from './flow-ack/config';
import { setFieldsConfig } from './set-fields/config';

export = defineNodeSet(__dirname, [flowAckConfig, setFieldsConfig]);
