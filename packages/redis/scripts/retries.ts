import { script } from './script.js';

// In all three, the first key is the retry's index: a sorted set of the others by the time they expire.

export const readRetries = script(`
local answer = {}
for i = 2, #KEYS do
  local state = redis.call('HMGET', KEYS[i], 'attempts', 'exhausted', 'firstAt', 'error')
  answer[i - 1] = state[1] and { tonumber(state[1]), state[2] == '1', math.max(now - state[3], 0), state[4] }
end
return cjson.encode(answer)
`);

export type RetriesReply = (false | [attempts: number, exhausted: boolean, elapsedMs: number, error: string])[];

export const chargeRetries = script(`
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
`);

export const clearRetries = script(`
for i = 2, #KEYS do
  redis.call('DEL', KEYS[i])
  redis.call('ZREM', KEYS[1], KEYS[i])
end
return 'true'
`);
