import type { WindowTotals } from '../../core/index.js';
import { LEASES } from './leases.js';
import { RECEIPTS } from './receipts.js';
import { script } from './script.js';
import { WINDOW } from './window.js';

/** Lua for the stream that names the breakers whose phase has changed. */
const TRANSITIONS = `
local MOST_TRANSITIONS, TRANSITIONS_KEEP_MS = 1000, 3600000

local function announce(key, id)
  local cursor = redis.call('XADD', key, 'MAXLEN', MOST_TRANSITIONS, '*', 'breaker', id)
  redis.call('PEXPIRE', key, TRANSITIONS_KEEP_MS)
  return cursor
end
`;

/** Settles which phase is the fleet's, without looking into it, and counts for that phase. It judges nothing. */
export const syncBreaker = script(
  TRANSITIONS,
  RECEIPTS,
  WINDOW,
  LEASES,
  `
local phaseKey, totalsKey, callsKey, trialsKey, transitionsKey = unpack(KEYS)
local storedEpoch, since, storedOrderedAt, phase, order, madeBy =
  unpack(redis.call('HMGET', phaseKey, 'epoch', 'since', 'orderedAt', 'phase', 'order', 'madeBy'))
local epoch, orderedAt = tonumber(storedEpoch) or 0, tonumber(storedOrderedAt) or 0
local change = request.change

local function whole(number) return string.format('%.0f', number) end
local function exact(time) return string.format('%.3f', time) end
local function lasting() return redis.call('PTTL', phaseKey) == -1 end
-- A time from before the clock was set back says nothing about what came first.
local function believed(time) return time <= now and time or 0 end
-- An epoch is at least the time, so that it is also greater than those from before a loss of data.
local function nextEpoch() return math.max(math.floor(now), epoch + 1, request.epoch + 1) end

local function enter(newEpoch)
  epoch = newEpoch
  redis.call('HSET', phaseKey, 'epoch', whole(epoch), 'since', exact(now - request.ageMs), 'orderedAt', exact(orderedAt),
    'phase', request.phase, 'order', order or '', 'madeBy', change and change.id .. whole(epoch) or '')
  if request.lasting then redis.call('PERSIST', phaseKey) else redis.call('PEXPIRE', phaseKey, ttl(request.keepMs)) end
  redis.call('DEL', trialsKey)
  announce(transitionsKey, request.id)
end

local function fleetsPhase()
  if tonumber(since) > now then
    since = now
    redis.call('HSET', phaseKey, 'since', exact(now))
  end
  return reply({ epoch = epoch, orderedAt = exact(orderedAt), granted = 0, phase = phase, ageMs = now - since })
end

local known = believed(request.orderedAt)
local newOrder = change and change.order and change.order.id ~= order and change.order

if change and madeBy == change.id .. whole(epoch) then
  -- This very change has been made, and the reply was lost.
elseif newOrder and (epoch == request.epoch or newOrder.at >= believed(orderedAt)) then
  order, orderedAt = newOrder.id, math.max(math.min(newOrder.at, now), orderedAt + 0.001, known + 0.001)
  enter(nextEpoch())
elseif known > orderedAt and epoch > request.epoch and (request.lasting or lasting() or now - known < request.keepMs) then
  -- Redis has lost an order, and its phase comes from a replica that never heard of it.
  orderedAt = known
  enter(nextEpoch())
elseif epoch > request.epoch then
  return fleetsPhase()
elseif epoch < request.epoch and believed(orderedAt) > request.orderedAt then
  -- The same from the other side: the order has been put back, and this replica never heard of it.
  epoch = nextEpoch()
  redis.call('HSET', phaseKey, 'epoch', whole(epoch))
  announce(transitionsKey, request.id)
  return fleetsPhase()
elseif change or epoch < request.epoch then
  orderedAt = math.max(orderedAt, request.orderedAt)
  enter(change and nextEpoch() or request.epoch)
elseif epoch > 0 then
  -- An earlier release puts a phase back without the time of its order.
  if known > orderedAt then
    orderedAt = known
    redis.call('HSET', phaseKey, 'orderedAt', exact(known))
  end
  if not request.lasting then keepAtLeast(phaseKey, request.keepMs) end
end

local answer = { epoch = epoch, orderedAt = exact(orderedAt), granted = 0 }
if request.window then answer.totals = record(totalsKey, callsKey, epoch, request.window, request.keepMs) end
if request.trials then answer.granted = lease(trialsKey, request.trials, request.trials.limit - answer.totals.calls) end
return reply(answer)
`,
);

export interface BreakerReply {
  readonly epoch: number;
  /** As text, because Lua's JSON keeps only 14 digits. */
  readonly orderedAt: string;
  readonly granted: number;
  readonly totals?: WindowTotals;
  readonly phase?: string;
  readonly ageMs?: number;
}

/** The transitions after a cursor. If the cursor's own entry is gone, so may others be: then `complete` is false. */
export const readTransitions = script(
  TRANSITIONS,
  `
local entries = request.cursor and redis.call('XRANGE', KEYS[1], request.cursor, '+') or {}
if not entries[1] or entries[1][1] ~= request.cursor then
  local last = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
  return reply({ last and last[1] or announce(KEYS[1], ''), false })
end
if redis.call('PTTL', KEYS[1]) < TRANSITIONS_KEEP_MS / 2 then redis.call('PEXPIRE', KEYS[1], TRANSITIONS_KEEP_MS) end
local answer = { entries[#entries][1], true }
for i = 2, #entries do answer[i + 1] = entries[i][2][2] end
return reply(answer)
`,
);

export type TransitionsReply = [cursor: string, complete: boolean, ...ids: string[]];
