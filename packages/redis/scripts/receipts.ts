/**
 * Lua for the receipts by which a script knows a command that it has already run. They are lines of text,
 * oldest first: the latest ticket from each lane, and then a note. They are kept inside a value that the
 * command writes, because a key of their own could be evicted, or moved to another node, without it.
 */
export const RECEIPTS = `
local MOST_RECEIPT_BYTES = 16384
local lane = string.sub(ticket, 1, 16)

local function endOfLine(receipts, at)
  return string.find(receipts, '\\n', at, true) or #receipts
end

-- The note of this command's earlier run, if it has had one.
local function noteIn(receipts)
  local at = string.find(receipts, lane, 1, true)
  if at and string.sub(receipts, at + 16, at + 29) >= string.sub(ticket, 17, 30) then
    return string.sub(receipts, at + #ticket, endOfLine(receipts, at) - 1)
  end
end

local function withReceipt(receipts, note)
  local at = string.find(receipts, lane, 1, true)
  if at then receipts = string.sub(receipts, 1, at - 1) .. string.sub(receipts, endOfLine(receipts, at) + 1) end
  local first, excess = 1, #receipts + #ticket + #note + 1 - MOST_RECEIPT_BYTES
  while first <= #receipts and (first <= excess or (tonumber(string.sub(receipts, first + 30, first + 42)) or 0) < now) do
    first = endOfLine(receipts, first) + 1
  end
  return string.sub(receipts, first) .. ticket .. note .. '\\n'
end
`;
