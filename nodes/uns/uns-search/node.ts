import { defineNode } from '../../../lib/runtime/define-node';
import { compileSearch } from '../../../lib/uns/requests';
import { searchTopics } from '../../../lib/uns/search';
import { queryNode } from '../query-node';
import { unsSearchConfig } from './config';

export const unsSearch = defineNode(unsSearchConfig, (context) =>
  queryNode(context, { compile: compileSearch, answer: searchTopics, found: ({ total }) => total }),
);
