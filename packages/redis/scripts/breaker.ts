import type { WindowTotals } from '../../core/index.js';
import { LEASES } from './leases.js';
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
  WINDOW,
  LEASES,
  `
local phaseKey, totalsKey, callsKey, trialsKey, transitionsKey = unpack(KEYS)
local stored = redis.call('HMGET', phaseKey, 'epoch', 'since', 'orderedAt', 'phase')
local epoch, orderedAt = tonumber(stored[1]) or 0, tonumber(stored[3]) or 0

local change = request.change
local orderedNow = change and change.orderedMsAgo and now - change.orderedMsAgo
local accepted = change and (epoch <= request.epoch or (orderedNow and orderedNow >= orderedAt))

if accepted or epoch < request.epoch then
  -- An epoch is at least the time, so that it is also greater than those from before a loss of data.
  epoch = accepted and math.max(math.floor(now), epoch + 1, request.epoch + 1) or request.epoch
  redis.call('HSET', phaseKey, 'epoch', string.format('%.0f', epoch), 'since', string.format('%.3f', now - request.ageMs),
    'orderedAt', string.format('%.3f', math.max(orderedNow or 0, orderedAt)), 'phase', request.phase)
  if request.lasting then redis.call('PERSIST', phaseKey) else redis.call('PEXPIRE', phaseKey, ttl(request.keepMs)) end
  redis.call('DEL', trialsKey)
  announce(transitionsKey, request.id)
elseif epoch > request.epoch then
  return cjson.encode({ epoch = epoch, granted = 0, phase = stored[4], ageMs = math.max(now - stored[2], 0) })
elseif epoch > 0 and not request.lasting then
  keepAtLeast(phaseKey, request.keepMs)
end

local answer = { epoch = epoch, granted = 0 }
if request.window then answer.totals = record(totalsKey, callsKey, epoch, request.window, request.keepMs) end
if request.trials then answer.granted = lease(trialsKey, request.trials, request.trials.limit - answer.totals.calls) end
return cjson.encode(answer)
`,
);

export interface BreakerReply {
  readonly epoch: number;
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
  return cjson.encode({ last and last[1] or announce(KEYS[1], ''), false })
end
if redis.call('PTTL', KEYS[1]) < TRANSITIONS_KEEP_MS / 2 then redis.call('PEXPIRE', KEYS[1], TRANSITIONS_KEEP_MS) end
local answer = { entries[#entries][1], true }
for i = 2, #entries do answer[i + 1] = entries[i][2][2] end
return cjson.encode(answer)
`,
);

export type TransitionsReply = [cursor: string, complete: boolean, ...ids: string[]];
