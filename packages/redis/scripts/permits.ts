import type { SpareGrant } from '../../core/index.js';
import { RECEIPTS } from './receipts.js';
import { script } from './script.js';

/** A full balance needs no key, but keeping it a while keeps a busy limiter's periods in step. */
export const LINGER_MS = 10_000;

/**
 * The arithmetic of core's `Periods` and `TokenBucket`, which here must be one step with taking the
 * permits. It serves a list of requests, one for each of its keys, among which a key may come again.
 */
export const takePermits = script(
  RECEIPTS,
  `
local SLACK = 1e-9
-- Spare permits are at most this part of the balance, so the last ones are never in the wrong replica.
local SPARE_SHARE = 0.001

local function waitFor(ask, missing, periodAge)
  if missing <= 0 then return 0 end
  if ask.periodMs then return math.ceil(missing / ask.capacity) * ask.periodMs - periodAge end
  return math.max(math.ceil(missing * 1000 / ask.perSecond - SLACK), 1)
end

-- Gives the answer, the new value, how long to keep that, and whether it has to be written.
local function serve(stored, ask)
  local capacity, length = ask.capacity, ask.periodMs
  local balance, at, origin, drainedAt = capacity, now, now, 0
  if not stored then
    if ask.spent then origin = now - ask.spent.periodAgeMs end
  elseif #stored == 24 then
    balance, at, origin = struct.unpack('>ddd', stored)
  else
    balance, at, origin, drainedAt = struct.unpack('>dddd', stored)
  end
  local changed = ask.first or ask.spent or ask.unused
  if ask.first == 'reset' then balance, at, origin = capacity, now, now end
  -- The clock was set back. The period goes on from where it was: it neither comes round again nor stands still.
  if at > now then
    at, origin, changed, drainedAt = now, origin - (at - now), true, math.min(drainedAt, now)
  end

  local periodAge = 0
  if length then
    local period = math.floor((now - origin) / length)
    local passed = period - math.floor((at - origin) / length)
    if passed > 0 then balance = math.min(balance + passed * capacity, capacity) end
    periodAge = now - origin - period * length
  else
    balance = math.min(balance + (now - at) * ask.perSecond / 1000, capacity)
    local whole = math.floor(balance + 0.5)
    if math.abs(balance - whole) < SLACK then balance = whole end
  end
  local takenAt = ask.unused and tonumber(ask.unused.takenAt)
  if takenAt and takenAt <= now and takenAt >= now - periodAge and takenAt > drainedAt then
    balance = math.min(balance + ask.unused.permits, capacity)
  end
  if ask.spent then balance = math.max(balance - ask.spent.permits, math.min(balance, 0)) end
  if ask.first == 'drain' then balance, drainedAt = math.min(balance, 0), now end

  local answer, room = { 0, periodAge, 0, false }, ask.mostWaiting
  for _ = 1, ask.calls do
    local wait = waitFor(ask, ask.permits - balance, periodAge)
    if wait > ask.longestWaitMs or (wait > 0 and room == 0) then
      answer[3] = wait
      break
    end
    if wait > 0 then room = room - 1 end
    balance = balance - ask.permits
    answer[#answer + 1] = wait
  end

  local spare = ask.spare and math.min(ask.spare, math.floor(balance / ask.permits * SPARE_SHARE)) or 0
  if spare > 0 then
    balance = balance - spare * ask.permits
    answer[4] = { calls = spare, takenAt = string.format('%.17g', now) }
  end

  answer[1] = balance
  local keepMs = waitFor(ask, capacity - balance, periodAge) + ${LINGER_MS}
  return answer, struct.pack('>dddd', balance, now, origin, drainedAt), keepMs, changed or spare > 0 or #answer > 4
end

local function read(key)
  local stored = redis.pcall('GET', key)
  if type(stored) == 'table' then return nil, stored.err end
  if stored and #stored ~= 24 and #stored < 32 then return nil, 'WRONGTYPE The key holds something other than a balance' end
  return stored
end

-- The first key that can be read keeps the command's receipt, and so is written last. The note has the
-- answers that a second run could not work out: all but those that granted every call at once.
local keeper, kept, keptMs, receipts, note
local answers, unusual, written = {}, {}, false
for i, key in ipairs(KEYS) do
  local ask, stored, problem = request[i], kept, nil
  if key ~= keeper then stored, problem = read(key) end
  if not keeper and not problem then
    keeper, kept, receipts = key, stored, stored and string.sub(stored, 33) or ''
    note = noteIn(receipts)
  end

  if problem then
    answers[i] = problem
  elseif note then
    local calls = ask.calls
    ask.calls, ask.first, ask.spent, ask.unused, ask.spare = 0, nil, nil, nil, nil
    answers[i] = serve(stored, ask)
    for call = 1, calls do answers[i][4 + call] = 0 end
  else
    local answer, value, keepMs, changed = serve(stored, ask)
    answers[i], written = answer, written or changed
    if answer[4] or #answer - 4 < ask.calls or (ask.calls > 0 and answer[#answer] > 0) then
      unusual[#unusual + 1] = { i, answer }
    end
    if key == keeper then
      kept, keptMs = value, keepMs
    elseif changed then
      redis.call('SET', key, stored and value .. string.sub(stored, 33) or value, 'PX', ttl(keepMs))
    end
  end
end

if written then
  redis.call('SET', keeper, kept .. withReceipt(receipts, unusual[1] and cjson.encode(unusual) or ''), 'PX', ttl(keptMs))
elseif note and note ~= '' then
  for _, each in ipairs(cjson.decode(note)) do answers[each[1]] = each[2] end
end
return reply(answers)
`,
);

/** For a key that cannot be read, the reason: the others are served all the same. */
export type PermitsReply = (
  string | [balance: number, periodAgeMs: number, refusedWaitMs: number, spare: false | SpareGrant, ...waits: number[]]
)[];
