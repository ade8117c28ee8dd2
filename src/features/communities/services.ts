import type { Core } from '../../core.ts';
import type { Directory } from '../../directory/directory.ts';
import type { Parts } from '../../directory/parts.ts';
import type { Site } from '../../http/site.ts';
import { Bubbles } from './bubbles/bubbles.ts';
import { Communities } from './communities.ts';
import { Domains } from './domains.ts';
import { Members } from './members.ts';
import { SharedEntities } from './shared-entities.ts';
import { Stages } from './stages/stages.ts';
import { CommunityTokens } from './tokens.ts';

export interface CommunityServices {
  parts: Parts;
  directory: Directory;
  site: Site;
  domains: Domains;
  communities: Communities;
  members: Members;
  entities: SharedEntities;
  stages: Stages;
  bubbles: Bubbles;
  tokens: CommunityTokens;
}

export function communityServices({ parts, directory }: Core, site: Site): CommunityServices {
  return {
    parts,
    directory,
    site,
    domains: new Domains(parts),
    communities: new Communities(parts),
    members: new Members(parts),
    entities: new SharedEntities(parts),
    stages: new Stages(parts),
    bubbles: new Bubbles(parts),
    tokens: new CommunityTokens(parts, directory),
  };
}
