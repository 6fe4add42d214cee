import { script } from './script.js';

/**
 * Lua for a hash of leases, one for each holder. A free slot is kept back for every holder that has
 * waited longer, so that a busy replica cannot starve the others by reusing what it frees.
 */
export const LEASES = `
local PLACE_IN_LINE_MS = 1000
local LEASE = '%d %.3f %.3f %.3f %s'

local function lease(key, ask, limit)
  local others, inLine, waitingSince = 0, {}, nil
  local serial = string.sub(ticket, 17, 30)
  local fields = redis.call('HGETALL', key)
  for i = 1, #fields, 2 do
    local count, renewedAt, expiresAt, since, by = string.match(fields[i + 1], '^(%S+) (%S+) (%S+) (%S+) ?(%S*)')
    if tonumber(renewedAt) > now then
      -- The clock was set back, so the lease runs from now.
      renewedAt, expiresAt, since = now, now + expiresAt - renewedAt, math.min(since, now)
      redis.call('HSET', key, fields[i], string.format(LEASE, count, renewedAt, expiresAt, since, by))
    end
    local waiting = tonumber(since) > 0 and now - renewedAt < PLACE_IN_LINE_MS
    if fields[i] == ask.holder then
      -- This request was overtaken by a later one, and nobody waits for its answer.
      if by > serial then return 0, 0 end
      if waiting then waitingSince = tonumber(since) end
    elseif tonumber(expiresAt) <= now then
      redis.call('HDEL', key, fields[i])
    else
      others = others + count
      if waiting then inLine[#inLine + 1] = tonumber(since) end
    end
  end

  local free = limit - others - ask.held
  for _, since in ipairs(inLine) do
    if not waitingSince or since < waitingSince then free = free - 1 end
  end
  local granted = math.max(math.min(ask.wanted, free), 0)

  local since = 0
  if ask.waits and granted < ask.wanted then since = granted == 0 and waitingSince or now end
  if ask.held + granted > 0 or since > 0 then
    redis.call('HSET', key, ask.holder, string.format(LEASE, ask.held + granted, now, now + request.leaseMs, since, serial))
    keepAtLeast(key, request.leaseMs)
  else
    redis.call('HDEL', key, ask.holder)
  end
  return granted, others
end
`;

export const leaseSlots = script(
  LEASES,
  `
local granted, others = lease(KEYS[1], request, request.limit)
return reply({ granted = granted, heldByOthers = others })
`,
);
