// The keys of one state are read in one step and written in one, since a window's totals must fit its calls.
import { LINGER_MS } from '../scripts/permits.js';

/** For each key its dump and its time to live. A key that has gone has an empty dump. */
export const DUMP = `
local dumps = {}
for _, key in ipairs(KEYS) do
  dumps[#dumps + 1] = redis.call('DUMP', key) or ''
  dumps[#dumps + 1] = tostring(math.max(redis.call('PTTL', key), 0))
end
return dumps
`;

/**
 * Takes what `DUMP` gave. Its keys are the state's mark, the list that names such states, and then the state's own, of
 * which the first is judged. It gives 1 if it changed anything. The mark keeps a digest of what was last offered, so
 * that a second copy does not bring back what has been reset or cleared since. Meanwhile it holds the incoming value.
 */
const restoring = (merge: string): string => `
local mark, list, head = KEYS[1], KEYS[2], KEYS[3]
local incoming = mark
local id, dump, timeToLive = ARGV[1], ARGV[2], tonumber(ARGV[3])

local function replaceAll()
  for i = 3, #KEYS do
    redis.call('DEL', KEYS[i])
    if ARGV[2 * i - 4] ~= '' then redis.call('RESTORE', KEYS[i], ARGV[2 * i - 3], ARGV[2 * i - 4]) end
  end
  return 1
end
local function field(key, name) return tonumber(redis.call('HGET', key, name)) or 0 end
local function merge() ${merge} end

local digest = redis.sha1hex(dump)
if redis.pcall('GET', mark) == digest then return 0 end
redis.call('DEL', incoming)
if dump ~= '' then redis.call('RESTORE', incoming, 1000, dump) end
local changed = merge()
redis.call('DEL', incoming)
if dump ~= '' then redis.call('SET', mark, digest) end
if timeToLive > 0 then redis.call('PEXPIRE', mark, ARGV[3]) end
return changed or 0
`;

/** The later order wins, and between equals the later transition. */
export const RESTORE_BREAKER = restoring(`
local later = field(incoming, 'orderedAt') - field(head, 'orderedAt')
if later == 0 then later = field(incoming, 'epoch') - field(head, 'epoch') end
if later <= 0 and redis.call('EXISTS', unpack(KEYS, 3)) > 0 then return end
if redis.call('EXISTS', list) == 1 then redis.call('XADD', list, '*', 'breaker', id) end
return replaceAll()
`);

/** The lower balance wins, unless it has refilled by now. */
export const RESTORE_LIMITER = restoring(`
if dump == '' then return end
local ours, theirs = redis.call('GET', head), redis.call('GET', incoming)
if not ours then return replaceAll() end
if timeToLive <= ${LINGER_MS} or struct.unpack('>d', ours) <= struct.unpack('>d', theirs) then return end
redis.call('SETRANGE', head, 0, string.sub(theirs, 1, 8))
if redis.call('PTTL', head) < timeToLive then redis.call('PEXPIRE', head, ARGV[3]) end
return 1
`);

/** The higher count wins. */
export const RESTORE_RETRY = restoring(`
if field(incoming, 'attempts') <= field(head, 'attempts') then return end
redis.call('ZADD', list, string.format('%d', redis.call('TIME')[1] * 1000 + timeToLive), head)
if redis.call('PTTL', list) < timeToLive then redis.call('PEXPIRE', list, ARGV[3]) end
return replaceAll()
`);
