import { defineNodeSet } from '../../lib/runtime/node-set';
import { flowAckConfig } from './flow-ack/config';

export = defineNodeSet(__dirname, [flowAckConfig]);
