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

local answer = {}
for i = 2, #KEYS do
  local state = redis.call('HMGET', KEYS[i], 'attempts', 'exhausted', 'firstAt', 'error')
  answer[i - 1] = state[1] and { tonumber(state[1]), state[2] == '1', math.max(now - state[3], 0), state[4] }
end
return cjson.encode(answer)
