// Decides which addresses the server may call on a user's behalf. Without these rules, any user
// could make the server reach the gateway's own services and the rest of its network.

import { BlockList, isIP } from 'node:net';
import { Invalid } from '../base/errors.ts';

// The ranges that are not public: those in IANA's special-purpose address registries, and
// multicast.
const SPECIAL_PURPOSE = rangesOf([
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.0.2.0/24',
  '192.88.99.0/24',
  '192.168.0.0/16',
  '198.18.0.0/15',
  '198.51.100.0/24',
  '203.0.113.0/24',
  '224.0.0.0/3',
  '2001::/23',
  '2001:db8::/32',
  '2002::/16',
  '3fff::/20',
]);

/** An IPv6 address outside this range is local, or wraps an IPv4 address. */
const GLOBAL_IPV6 = rangesOf(['2000::/3']);

const HOST_NAME = /^(?![\d.]+$)[a-z\d_]([\w-]*[a-z\d])?(\.[a-z\d_]([\w-]*[a-z\d])?)*$/i;

function isRange(text: string): boolean {
  const [, address = '', bits = '0'] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  return isIP(address) > 0 && Number(bits) <= (isIP(address) === 4 ? 32 : 128);
}

/** Validates one entry of the setting `outbound.allow`, and returns it. */
export function checkAllowance(entry: string): string {
  if (isRange(entry) || HOST_NAME.test(entry)) return entry;
  throw new Invalid('must be a host name, an IP address or a CIDR range, with no port');
}

/** Permits public addresses, and the hosts and ranges that `outbound.allow` lists. */
export class AddressRules {
  readonly #hosts: string[];
  readonly #ranges: BlockList;

  constructor(allowed: string[]) {
    this.#hosts = allowed.filter((entry) => !isRange(entry)).map((host) => host.toLowerCase());
    this.#ranges = rangesOf(allowed.filter(isRange));
  }

  /**
   * Whether the server may connect to `address`, which is the IP address that `host` resolved to.
   */
  permits(host: string, address: string): boolean {
    if (!isIP(address)) return false;
    if (this.#hosts.includes(host) || includesAddress(this.#ranges, address)) return true;

    return (
      !includesAddress(SPECIAL_PURPOSE, address) &&
      (isIP(address) === 4 || includesAddress(GLOBAL_IPV6, address))
    );
  }
}

function familyOf(address: string): 'ipv4' | 'ipv6' {
  return address.includes(':') ? 'ipv6' : 'ipv4';
}

function includesAddress(ranges: BlockList, address: string): boolean {
  return ranges.check(address, familyOf(address));
}

function rangesOf(written: string[]): BlockList {
  const ranges = new BlockList();

  for (const [address = '', bits] of written.map((range) => range.split('/'))) {
    if (bits === undefined) ranges.addAddress(address, familyOf(address));
    else ranges.addSubnet(address, Number(bits), familyOf(address));
  }
  return ranges;
}
