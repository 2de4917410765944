import { defineNode } from '../../../lib/runtime/define-node';
import { fetchHistory } from '../../../lib/uns/history';
import { compileFetch } from '../../../lib/uns/requests';
import { queryNode } from '../query-node';
import { unsFetchConfig } from './config';

export const unsFetch = defineNode(unsFetchConfig, (context) =>
  queryNode(context, { compile: compileFetch, answer: fetchHistory, found: ({ count }) => count }),
);
