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

local SLACK = 1e-9
-- A full balance needs no key, but keeping it a while keeps a busy limiter's periods in step.
local LINGER_MS = 10000

local function waitFor(ask, missing, periodAge)
  if missing <= 0 then return 0 end
  if ask.periodMs then return math.ceil(missing / ask.capacity) * ask.periodMs - periodAge end
  return math.max(math.ceil(missing * 1000 / ask.perSecond - SLACK), 1)
end

local function serve(key, ask, now)
  local capacity, length = ask.capacity, ask.periodMs
  local balance, at, origin = capacity, now, now
  local stored = ask.first ~= 'reset' and redis.call('GET', key)
  if stored then
    balance, at, origin = struct.unpack('>ddd', stored)
    -- A clock that was set back must not bring a period round again.
    if at > now then now = at end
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
  if ask.first == 'drain' then balance = math.min(balance, 0) end

  local answer, room = { 0, periodAge, 0 }, ask.mostWaiting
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

  if #answer > 3 or ask.first then
    local untilFull = waitFor(ask, capacity - balance, periodAge)
    redis.call('SET', key, struct.pack('>ddd', balance, now, origin), 'PX', ttl(untilFull + LINGER_MS))
  end
  answer[1] = balance
  return answer
end

local answers = {}
for i, key in ipairs(KEYS) do answers[i] = serve(key, request[i], now) end
return cjson.encode(answers)
