-- The entries of a NumPy array of objects, which is how pandas hands over a column of text. Such an array is a pickle
-- whose one list holds them. Only plain values are taken from it, and nothing in it is run.
local failure = require "qhi.base.failure"

local pickle = {}

-- The opcodes of Python's pickletools. These are followed by a value, in this format of string.unpack.
local VALUES = {
  X = "<s4", ["\x8c"] = "s1", U = "s1", T = "<s4", C = "s1", B = "<s4", K = "B", M = "<I2", J = "<i4", G = ">d",
}
local CONSTANTS = { N = false, ["\x88"] = true, ["\x89"] = "false" }
local PUT, GET, PASSED_OVER = { q = "B", r = "<I4" }, { h = "B", j = "<I4" }, { ["\x80"] = 1, ["\x95"] = 8 }
local EMPTY_LIST, MEMOIZE, GLOBAL, TUPLE = "]", "\x94", "c", "t"
local IN_LIST, BEFORE_LIST = "^[(ae]", "^[()\x85\x86\x87\x93Rbt]"

local function refuse()
  failure.bad_data("it holds Python objects other than text and numbers: save it with .astype(str)")
end

---@param format string
---@param bytes string
---@param at integer
---@return any value
---@return integer after
local function unpacked(format, bytes, at)
  local finished, value, after = pcall(string.unpack, format, bytes, at)
  if not finished then
    failure.bad_data("the array is cut off")
  end
  return value, after
end

---@param bytes string
---@param at integer where the pickle starts
---@return qhi.Scalar[] entries with the last axis fastest
function pickle.entries(bytes, at)
  local memo, remembered, entries, last = {}, 0, nil, nil
  while true do
    local code, index, value
    code, at = unpacked("c1", bytes, at)
    if VALUES[code] then
      value, at = unpacked(VALUES[code], bytes, at)
    elseif GET[code] then
      index, at = unpacked(GET[code], bytes, at)
      value = memo[index]
    else
      value = CONSTANTS[code]
    end
    if value ~= nil then
      last = value
      if entries then
        entries[#entries + 1] = value
      end
    elseif code == MEMOIZE then
      memo[remembered], remembered = last, remembered + 1
    elseif PUT[code] then
      index, at = unpacked(PUT[code], bytes, at)
      memo[index] = last
    elseif PASSED_OVER[code] then
      at = at + PASSED_OVER[code]
    elseif entries and code == TUPLE then
      return entries
    elseif not entries and code == EMPTY_LIST then
      entries, last = {}, nil
    elseif not entries and code == GLOBAL then
      at, last = bytes:match("^[^\n]*\n[^\n]*\n()", at) or refuse(), nil
    elseif code:find(entries and IN_LIST or BEFORE_LIST) or GET[code] and not entries then
      last = nil
    else
      refuse()
    end
  end
end

return pickle
