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

local MOST_TRANSITIONS, TRANSITIONS_KEEP_MS = 1000, 3600000

local function announce(key, id)
  local cursor = redis.call('XADD', key, 'MAXLEN', MOST_TRANSITIONS, '*', 'breaker', id)
  redis.call('PEXPIRE', key, TRANSITIONS_KEEP_MS)
  return cursor
end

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
  recordBy(callsKey, totals, window.size, window.outcomes)
  if #window.outcomes > 0 or totals.calls ~= before then
    redis.call('SET', totalsKey, cjson.encode(totals), 'PX', ttl(keepMs))
    redis.call('PEXPIRE', callsKey, ttl(keepMs))
  end
  return totals
end

local PLACE_IN_LINE_MS = 1000

local function lease(key, ask, limit)
  local others, inLine, waitingSince = 0, {}, nil
  local fields = redis.call('HGETALL', key)
  for i = 1, #fields, 2 do
    local count, renewedAt, expiresAt, since = string.match(fields[i + 1], '^(%S+) (%S+) (%S+) (%S+)')
    local waiting = tonumber(since) > 0 and now - renewedAt < PLACE_IN_LINE_MS
    if fields[i] == ask.holder then
      if waiting then waitingSince = tonumber(since) end
    elseif tonumber(expiresAt) <= now then
      redis.call('HDEL', key, fields[i])
    else
      others = others + count
      if waiting then inLine[#inLine + 1] = tonumber(since) end
    end
  end

  local free = limit - others - ask.held
  for _, since in ipairs(inLine) do
    if not waitingSince or since < waitingSince then free = free - 1 end
  end
  local granted = math.max(math.min(ask.wanted, free), 0)

  local since = 0
  if ask.waits and granted < ask.wanted then since = granted == 0 and waitingSince or now end
  if ask.held + granted > 0 or since > 0 then
    local value = string.format('%d %.3f %.3f %.3f', ask.held + granted, now, now + request.leaseMs, since)
    redis.call('HSET', key, ask.holder, value)
    keepAtLeast(key, request.leaseMs)
  else
    redis.call('HDEL', key, ask.holder)
  end
  return granted, others
end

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
