-- Which of a file's experiments to read. A reader offers whatever tells them apart: a column, a sheet, an index.
-- Unless the user has selected one or pooled them, it is refused, since a fit of their sum can look good.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local memo = require "qhi.formats.memo"
local text = require "qhi.base.text"

local choice = {}

---@class qhi.Selection
---@field wanted table<string, string[]> by key, in lower case
---@field pooled table<string, true>
---@field used table<string, true> the keys that some reader has offered
---@field listing string? stop at this key, and keep its values in `listed`
---@field listed string[]?
---@field memo qhi.Memo?
local Choice = {}
Choice.__index = Choice

---@param options qhi.LoadOptions
---@return qhi.Selection
function choice.new(options)
  local made = setmetatable({ wanted = {}, pooled = {}, used = {}, memo = options.memo }, Choice)
  for key, values in pairs(options.select or {}) do
    made.wanted[key:lower()] = lists.map(type(values) == "table" and values or { values }, text.scalar)
  end
  for _, key in ipairs(type(options.pool) == "string" and { options.pool } or options.pool or {}) do
    made.pooled[key:lower()] = true
  end
  return made
end

---@param value string
---@return string|number
local function meaning(value)
  return text.parse((value:gsub(",", "."))) or value:lower()
end

---@param values string[]
---@return table<string|number, integer[]> places of the values that have each meaning
local function by_meaning(values)
  local places = {}
  for k, value in ipairs(values) do
    local key = meaning(value)
    places[key] = places[key] or {}
    table.insert(places[key], k)
  end
  return places
end

---@param values string[]
---@param places integer[] of those that mean what is wanted
---@param wanted string
---@return integer[] places where a word is spelled as it is wanted, if it is anywhere
local function closest(values, places, wanted)
  local exact = lists.filter(places, function(k) return values[k] == wanted end)
  return exact[1] and not text.parse(wanted) and exact or places
end

---@param key string
---@return string as it must be typed in a shell
function choice.typed(key)
  return key:find "^[%w_.+=:/-]+$" and key or "'" .. key:gsub("'", [['\'']]) .. "'"
end

---The keys that the user has named and no reader has yet offered.
---@return string[]
function Choice:open_keys()
  local named = lists.merged(self.wanted, self.pooled, self.listing and { [self.listing] = true } or {})
  return lists.filter(text.sorted_keys(named), function(key) return not self.used[key] end)
end

---@param key string
---@param values string[] all that the file has
---@return string[]? selected nil if the user has selected none
function Choice:offer(key, values)
  self.used[key] = true
  local selected = self.wanted[key] and {}
  for _, wanted in ipairs(self.wanted[key] or {}) do
    local places = memo.call(self.memo, by_meaning, values)[meaning(wanted)]
      or failure.bad_data("there is no %s %q: the file has %s", key, wanted, text.some(values))
    for _, k in ipairs(closest(values, places, wanted)) do
      selected[k] = true
    end
  end
  selected = selected and lists.map(text.sorted_keys(selected), function(k) return values[k] end)
  if self.listing == key then
    self.listed = selected or values
    failure.raise("listed", "")
  end
  return selected
end

---The three ways on from a file that holds several experiments.
---@param key string
---@param value string one of them
---@return string
function choice.cures(key, value)
  return ("Take one with --select %s, fit them all with --each %s, or add them up with --pool %s")
    :format(choice.typed(key .. "=" .. value), choice.typed(key), choice.typed(key))
end

---The values to read: the only one, the one selected, or several that were pooled.
---@param key string
---@param values string[]
---@param described string[]? how to list each
---@return string[]
function Choice:among(key, values, described)
  local chosen = self:offer(key, values) or values
  if #chosen > 1 and not self.pooled[key] then
    failure.bad_data("the file holds %s: %s. %s", text.counted(#values, key), text.some(described or values),
      choice.cures(key, values[1]))
  end
  return chosen
end

---The same, where the parts cannot be added up.
---@param key string
---@param values string[]
---@return string
function Choice:one_of(key, values)
  local chosen = self:offer(key, values) or values
  if #chosen > 1 then
    failure.bad_data("the file holds %s: %s. Take one with --select %s, or fit them all with --each %s",
      text.counted(#values, key), text.some(values), choice.typed(key .. "=" .. values[1]), key)
  end
  return chosen[1]
end

function Choice:check_all_used()
  local key = self:open_keys()[1]
  if key then
    local offered = text.sorted_keys(self.used)
    failure.bad_data("this file has no %q to select or pool by%s", key,
      #offered > 0 and "; it has " .. text.some(offered) or "")
  end
end

return choice
