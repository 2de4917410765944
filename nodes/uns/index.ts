import type { Routes } from '../../lib/runtime/admin/register';
import { defineNodeSet } from '../../lib/runtime/node-set';
import { unsFetchConfig } from './uns-fetch/config';
import { unsPublishConfig } from './uns-publish/config';
import { unsSearchConfig } from './uns-search/config';
import { unsTriggerConfig } from './uns-trigger/config';

const routes: Routes = {
  tree: 'read',
  trend: 'read',
  topics: 'write',
};

export = defineNodeSet(__dirname, [unsTriggerConfig, unsPublishConfig, unsFetchConfig, unsSearchConfig], routes);
