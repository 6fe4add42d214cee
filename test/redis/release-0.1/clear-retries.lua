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

for i = 2, #KEYS do
  redis.call('DEL', KEYS[i])
  redis.call('ZREM', KEYS[1], KEYS[i])
end
return 'true'
