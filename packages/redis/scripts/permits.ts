import { script } from './script.js';

/** The arithmetic of core's `Periods` and `TokenBucket`, which here must be one step with taking the permits. */
export const takePermits = script(`
local SLACK = 1e-9
-- A full balance needs no key, but keeping it a while keeps a busy limiter's periods in step.
local LINGER_MS = 10000
local capacity, length, perSecond = request.capacity, request.periodMs, request.perSecond

local balance, at, origin = capacity, now, now
local stored = request.first ~= 'reset' and redis.call('GET', KEYS[1])
if stored then
  local b, a, o = string.match(stored, '^(%S+) (%S+) (%S+)')
  balance, at, origin = tonumber(b), tonumber(a), tonumber(o)
  -- A clock that was set back must not bring a period round again.
  now = math.max(now, at)
end

local period = length and math.floor((now - origin) / length)
if length then
  local passed = period - math.floor((at - origin) / length)
  if passed > 0 then balance = math.min(balance + passed * capacity, capacity) end
else
  balance = math.min(balance + (now - at) * perSecond / 1000, capacity)
  local whole = math.floor(balance + 0.5)
  if math.abs(balance - whole) < SLACK then balance = whole end
end

local function waitFor(permits)
  local missing = permits - balance
  if missing <= 0 then return 0 end
  if length then return origin + (period + math.ceil(missing / capacity)) * length - now end
  return math.max(math.ceil(missing * 1000 / perSecond - SLACK), 1)
end

if request.first == 'drain' then balance = math.min(balance, 0) end

local answer, room = { 0, length and now - origin - period * length or 0, 0 }, request.mostWaiting
for _ = 1, request.calls do
  local wait = waitFor(request.permits)
  if wait > request.longestWaitMs or (wait > 0 and room == 0) then
    answer[3] = wait
    break
  end
  if wait > 0 then room = room - 1 end
  balance = balance - request.permits
  answer[#answer + 1] = wait
end

if #answer > 3 or request.first then
  local value = string.format('%.17g %.17g %.17g', balance, now, origin)
  redis.call('SET', KEYS[1], value, 'PX', ttl(waitFor(capacity) + LINGER_MS))
end
answer[1] = balance
return cjson.encode(answer)
`);

export type PermitsReply = [balance: number, periodAgeMs: number, refusedWaitMs: number, ...waits: number[]];
