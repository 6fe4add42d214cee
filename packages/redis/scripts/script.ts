import { createHash } from 'node:crypto';

export interface Script {
  readonly source: string;
  readonly sha: string;
}

/**
 * Redis's time, and then what the script made of the request, unless its ticket had run out. Last comes the
 * `maxmemory-policy`, if it was asked for and lets the server evict keys.
 */
export type ScriptReply = [seconds: number, microseconds: number, reply?: unknown, policy?: string];

/**
 * Names one command, in 43 characters. A `lane`, of 16, belongs to one store and carries one command at
 * a time, so only its latest can come again. `serial` grows with each command of the store, and the
 * script does nothing once Redis's clock has passed `validUntil`.
 */
export const ticketOf = (lane: string, serial: number, validUntil: number): string =>
  `${lane}${1e13 + serial}${String(Math.ceil(validUntil)).padStart(13, '0')}`;

const PRELUDE = `
local ticket, request, asksPolicy = unpack(cjson.decode(ARGV[1]))
local time = redis.call('TIME')
local now = time[1] * 1000 + time[2] / 1000
if now > tonumber(string.sub(ticket, 31)) then return '[' .. time[1] .. ',' .. time[2] .. ']' end

-- Managed servers forbid CONFIG, and an ACL may forbid INFO.
local function evictionPolicy()
  local info = redis.pcall('INFO', 'memory')
  if type(info) ~= 'string' or string.find(info, '\\nmaxmemory:0%s') then return nil end
  local policy = string.match(info, '\\nmaxmemory_policy:([%w-]+)')
  return policy ~= 'noeviction' and policy
end

local function reply(value)
  local policy = asksPolicy and evictionPolicy()
  return '[' .. time[1] .. ',' .. time[2] .. ',' .. cjson.encode(value) .. (policy and ',"' .. policy .. '"]' or ']')
end

-- Redis takes no fractions or exponents here. A century stands in for anything longer.
local function ttl(ms)
  return string.format('%d', math.ceil(math.min(ms, 3155760000000)))
end

-- Moves an expiry later, never earlier: what another replica wrote may have to outlast this.
local function keepAtLeast(key, ms)
  if redis.call('PTTL', key) < ms then redis.call('PEXPIRE', key, ttl(ms)) end
end
`;

/**
 * A Lua script that is given its `ticket`, its `request`, and `now` in milliseconds on Redis's clock.
 * It ends with `return reply(value)`. A stored time that is after `now` means that the clock was set back.
 */
export function script(...parts: string[]): Script {
  const source = [PRELUDE, ...parts].join('');
  return { source, sha: createHash('sha1').update(source).digest('hex') };
}
