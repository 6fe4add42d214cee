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

local index = KEYS[1]
redis.call('ZREMRANGEBYSCORE', index, '-inf', string.format('%.3f', now))
local added = 0
for i = 2, #KEYS do
  if not redis.call('ZSCORE', index, KEYS[i]) then added = added + 1 end
end
if added > 0 and redis.call('ZCARD', index) + added > request.capacity then return 'false' end

for i = 2, #KEYS do
  redis.call('HINCRBY', KEYS[i], 'attempts', 1)
  redis.call('HSETNX', KEYS[i], 'firstAt', string.format('%.3f', now))
  redis.call('HSET', KEYS[i], 'error', request.error)
  if request.exhausted then redis.call('HSET', KEYS[i], 'exhausted', 1) end
  redis.call('PEXPIRE', KEYS[i], ttl(request.timeToLiveMs))
  redis.call('ZADD', index, string.format('%.3f', now + request.timeToLiveMs), KEYS[i])
end
keepAtLeast(index, request.timeToLiveMs)
return 'true'
