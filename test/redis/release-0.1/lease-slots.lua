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

local PLACE_IN_LINE_MS = 1000

local function lease(key, ask, limit)
  local others, inLine, waitingSince = 0, {}, nil
  local fields = redis.call('HGETALL', key)
  for i = 1, #fields, 2 do
    local count, renewedAt, expiresAt, since = string.match(fields[i + 1], '^(%S+) (%S+) (%S+) (%S+)')
    local waiting = tonumber(since) > 0 and now - renewedAt < PLACE_IN_LINE_MS
    if fields[i] == ask.holder then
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
    local value = string.format('%d %.3f %.3f %.3f', ask.held + granted, now, now + request.leaseMs, since)
    redis.call('HSET', key, ask.holder, value)
    keepAtLeast(key, request.leaseMs)
  else
    redis.call('HDEL', key, ask.holder)
  end
  return granted, others
end

local granted, others = lease(KEYS[1], request, request.limit)
return cjson.encode({ granted = granted, heldByOthers = others })
