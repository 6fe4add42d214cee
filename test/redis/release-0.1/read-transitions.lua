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

local MOST_TRANSITIONS, TRANSITIONS_KEEP_MS = 1000, 3600000

local function announce(key, id)
  local cursor = redis.call('XADD', key, 'MAXLEN', MOST_TRANSITIONS, '*', 'breaker', id)
  redis.call('PEXPIRE', key, TRANSITIONS_KEEP_MS)
  return cursor
end

local entries = request.cursor and redis.call('XRANGE', KEYS[1], request.cursor, '+') or {}
if not entries[1] or entries[1][1] ~= request.cursor then
  local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
  return cjson.encode({ last and last[1] or announce(KEYS[1], ''), false })
end
if redis.call('PTTL', KEYS[1]) < TRANSITIONS_KEEP_MS / 2 then redis.call('PEXPIRE', KEYS[1], TRANSITIONS_KEEP_MS) end
local answer = { entries[#entries][1], true }
for i = 2, #entries do answer[i + 1] = entries[i][2][2] end
return cjson.encode(answer)
