/** Lua for core's `CountWindow` and `TimeWindow`: the totals are in one key, and the calls behind them in another. It needs `RECEIPTS`. */
export const WINDOW = `
local COUNTERS = { 'calls', 'failed', 'slow', 'slowFailed' }

local function countsOf(outcomes)
  local function count(digits) return select(2, string.gsub(outcomes, digits, '')) end
  return { #outcomes, count('[13]'), count('[23]'), count('3') }
end

local function add(totals, counts, sign)
  for i, name in ipairs(COUNTERS) do totals[name] = totals[name] + sign * counts[i] end
end

-- A ring of digits. It grows up to its size, so reading past its end finds nothing to drop.
local function recordByCount(key, totals, size, outcomes)
  outcomes = string.sub(outcomes, -size)
  while #outcomes > 0 do
    local piece = string.sub(outcomes, 1, size - totals.cursor)
    add(totals, countsOf(redis.call('GETRANGE', key, totals.cursor, totals.cursor + #piece - 1)), -1)
    add(totals, countsOf(piece), 1)
    redis.call('SETRANGE', key, totals.cursor, piece)
    totals.cursor = (totals.cursor + #piece) % size
    outcomes = string.sub(outcomes, #piece + 1)
  end
end

-- A list of the seconds that had calls, oldest first: the four counts, and then the second.
local function recordByTime(key, totals, size, outcomes)
  local second = math.floor(now / 1000)
  local ahead = totals.calls > 0 and cjson.decode(redis.call('LINDEX', key, -1))[5] - second or 0
  -- The clock was set back, so the whole window moves back with it.
  for i = 0, ahead > 0 and size - 1 or -1 do
    local stored = redis.call('LINDEX', key, i)
    if not stored then break end
    local bucket = cjson.decode(stored)
    bucket[5] = bucket[5] - ahead
    redis.call('LSET', key, i, cjson.encode(bucket))
  end
  while totals.calls > 0 do
    local oldest = cjson.decode(redis.call('LINDEX', key, 0))
    if oldest[5] > second - size then break end
    add(totals, oldest, -1)
    redis.call('LPOP', key)
  end
  if #outcomes == 0 then return end
  local newest = totals.calls > 0 and cjson.decode(redis.call('LINDEX', key, -1))
  local bucket = countsOf(outcomes)
  add(totals, bucket, 1)
  bucket[5] = second
  if newest and newest[5] >= second then
    for i = 1, 4 do newest[i] = newest[i] + bucket[i] end
    redis.call('LSET', key, -1, cjson.encode(newest))
  else
    redis.call('RPUSH', key, cjson.encode(bucket))
  end
end

local function record(totalsKey, callsKey, epoch, window, keepMs)
  -- Redis may have evicted either key without the other.
  local stored = redis.call('EXISTS', callsKey) == 1 and redis.call('GET', totalsKey)
  local totals = stored and cjson.decode(stored)
  if not totals or totals.epoch ~= epoch then
    totals = { epoch = epoch, cursor = 0, calls = 0, failed = 0, slow = 0, slowFailed = 0 }
    redis.call('DEL', totalsKey, callsKey)
  end
  local before = totals.calls
  local recordBy = window.timeBased and recordByTime or recordByCount
  local outcomes = noteIn(totals.receipts or '') and '' or window.outcomes
  recordBy(callsKey, totals, window.size, outcomes)
  if #outcomes > 0 then totals.receipts = withReceipt(totals.receipts or '', '') end
  if #outcomes > 0 or totals.calls ~= before then
    redis.call('SET', totalsKey, cjson.encode(totals), 'PX', ttl(keepMs))
    redis.call('PEXPIRE', callsKey, ttl(keepMs))
  end
  totals.receipts = nil
  return totals
end
`;
