import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

const PRELUDE = `
local request = cjson.decode(ARGV[1])
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000

-- Redis takes no fractions or exponents here. A century stands in for anything longer.
local function ttl(ms)
  return string.format('%d', math.ceil(math.min(ms, 3155760000000)))
end

-- Moves an expiry later, never earlier: what another replica wrote may have to outlast this.
local function keepAtLeast(key, ms)
  if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, ttl(ms)) end
end
`;

/** A Lua script that is given its `request`, and `now` in milliseconds on Redis's clock. It returns JSON. */
export function script(...parts: string[]): Script {
  const source = [PRELUDE, ...parts].join('');
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}
