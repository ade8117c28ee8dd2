// Gathers the routes of the feature `broker-hooks`.

import { Router } from 'express';
import { deviceServices } from '../devices/index.ts';
import type { FeatureRoutes, Host } from '../feature.ts';
import { Credentials } from './credentials.ts';
import { emqxRoutes } from './emqx-routes.ts';
import { rabbitMqRoutes } from './rabbitmq-routes.ts';
import { brokerHooksReference } from './reference.ts';
import { BrokerSessions } from './sessions.ts';
import { TopicAccess } from './topic-access.ts';

export function allRoutes({ core, oauth, brokerHooksToken: token }: Host): FeatureRoutes {
  const { store, lookups, changes, directory, log } = core;
  const { commands, statuses, refusedSecrets } = deviceServices(core);
  const credentials = new Credentials(lookups, oauth.tokens, directory.apiKeys, statuses);
  const hooks = {
    token,
    sessions: new BrokerSessions(store, changes, credentials, statuses, refusedSecrets),
    topics: new TopicAccess(lookups, changes, commands, statuses),
    log,
  };

  return {
    elsewhere: Router().use(rabbitMqRoutes(hooks), emqxRoutes(hooks)),
    reference: [brokerHooksReference],
  };
}
