import { script } from './script.js';

export const readRetries = script(`
local answer = {}
for i, key in ipairs(KEYS) do
  local attempts, exhausted, firstAt, error, charges =
    unpack(redis.call('HMGET', key, 'attempts', 'exhausted', 'firstAt', 'error', 'charges'))
  answer[i] = attempts and { tonumber(attempts), exhausted == '1', math.max(now - firstAt, 0), error, charges or '' }
end
return reply(answer)
`);

export type RetriesReply = (
  false | [attempts: number, exhausted: boolean, elapsedMs: number, error: string, charges: string]
)[];

// In the next two, the first key is the retry's index: a sorted set of the others by the time they expire.

/** A key lists the ids of its latest charges, so that none counts twice and its sender can find out whether it counted. */
export const chargeRetries = script(`
local MOST_CHARGES = 16
local index = KEYS[1]
redis.call('ZREMRANGEBYSCORE', index, '-inf', string.format('%.3f', now))
local added = 0
for i = 2, #KEYS do
  if not redis.call('ZSCORE', index, KEYS[i]) then added = added + 1 end
end
if added > 0 and redis.call('ZCARD', index) + added > request.capacity then return reply(false) end

for i = 2, #KEYS do
  local attempts, firstAt, charges = unpack(redis.call('HMGET', KEYS[i], 'attempts', 'firstAt', 'charges'))
  if not string.find(charges or '', request.id, 1, true) then
    redis.call('HSET', KEYS[i], 'attempts', (attempts or 0) + 1, 'error', request.error,
      'firstAt', string.format('%.3f', math.min(firstAt or now, now)),
      'charges', string.sub((charges or '') .. request.id, -MOST_CHARGES * #request.id))
    if request.exhausted then redis.call('HSET', KEYS[i], 'exhausted', 1) end
    redis.call('PEXPIRE', KEYS[i], ttl(request.timeToLiveMs))
    redis.call('ZADD', index, string.format('%.3f', now + request.timeToLiveMs), KEYS[i])
  end
end
keepAtLeast(index, request.timeToLiveMs)
return reply(true)
`);

/** A count that began after `askedAt` is a new one, which a second run must leave. */
export const clearRetries = script(`
for i = 2, #KEYS do
  local firstAt = tonumber((redis.call('HMGET', KEYS[i], 'firstAt'))[1]) or 0
  if firstAt <= request.askedAt or firstAt > now then
    redis.call('DEL', KEYS[i])
    redis.call('ZREM', KEYS[1], KEYS[i])
  end
end
return reply(true)
`);
