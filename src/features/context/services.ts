import type { Core } from '../../core.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Site } from '../../http/site.ts';
import { Broker } from './broker.ts';
import { Connections } from './connections/connections.ts';
import { NGSI_BASE } from './ngsi/answers.ts';
import { Subscriptions } from './subscriptions/subscriptions.ts';
import { RuleSets } from './trust/rule-sets.ts';

export interface ContextServices {
  parts: Parts;
  site: Site;
  broker: Broker;
  subscriptions: Subscriptions;
  ruleSets: RuleSets;
  connections: Connections;
}

export function contextServices({ parts, outbound }: Core, site: Site): ContextServices {
  return {
    parts,
    site,
    broker: new Broker(parts, site.url(NGSI_BASE)),
    subscriptions: new Subscriptions(parts, outbound),
    ruleSets: new RuleSets(parts),
    connections: new Connections(parts, outbound),
  };
}
