-- The loops over lists and tables that every layer needs. A small fit spends much of its time here, so the commonest
-- count for themselves, where ipairs would make a call for each entry.
local lists = {}

---A table that is made from the stack has its size at once, but the stack is small.
local MOST_UNPACKED = 200

---@generic T
---@param list T[]
---@return T[]
function lists.copy(list)
  if #list <= MOST_UNPACKED then
    return { table.unpack(list) }
  end
  return table.move(list, 1, #list, 1, {})
end

---@generic T
---@param ... T[]
---@return T[]
function lists.joined(...)
  local all, count, given, at = {}, 0, { ... }, 1
  while given[at] do
    local list = given[at]
    for k = 1, #list do
      all[count + k] = list[k]
    end
    count, at = count + #list, at + 1
  end
  return all
end

---Entries for which `change` gives nil are left out.
---@generic T, U
---@param list T[]
---@param change fun(entry: T, index: integer): U?
---@return U[]
function lists.map(list, change)
  local changed, count, k, entry = {}, 0, 1, list[1]
  while entry ~= nil do
    local result = change(entry, k)
    if result ~= nil then
      count = count + 1
      changed[count] = result
    end
    k, entry = k + 1, list[k + 1]
  end
  return changed
end

---@generic T
---@param list T[]
---@param keep fun(entry: T, index: integer): any
---@return T[]
function lists.filter(list, keep)
  local kept, count, k, entry = {}, 0, 1, list[1]
  while entry ~= nil do
    if keep(entry, k) then
      count = count + 1
      kept[count] = entry
    end
    k, entry = k + 1, list[k + 1]
  end
  return kept
end

---@generic T
---@param list T[]
---@param matches fun(entry: T, index: integer): any
---@return T? first
---@return integer? index
function lists.find(list, matches)
  local k, entry = 1, list[1]
  while entry ~= nil do
    if matches(entry, k) then
      return entry, k
    end
    k, entry = k + 1, list[k + 1]
  end
  return nil
end

---@generic T
---@param list T[]
---@param left_out T[]
---@return T[]
function lists.without(list, left_out)
  local is_out, kept, count, k = {}, {}, 0, 1
  while left_out[k] ~= nil do
    is_out[left_out[k]], k = true, k + 1
  end
  for at = 1, #list do
    if not is_out[list[at]] then
      count = count + 1
      kept[count] = list[at]
    end
  end
  return kept
end

---The first entry with the least value.
---@generic T
---@param list T[]
---@param value_of fun(entry: T, index: integer): number
---@return T? entry
---@return number? value
function lists.least(list, value_of)
  local least, its_value
  for k, entry in ipairs(list) do
    local value = value_of(entry, k)
    if least == nil or value < its_value then
      least, its_value = entry, value
    end
  end
  return least, its_value
end

---@generic T
---@param list T[]
---@param value_of (fun(entry: T, index: integer): number)? by default the entry itself
---@return number
function lists.sum(list, value_of)
  local sum, k, entry = 0, 1, list[1]
  while entry ~= nil do
    sum, k, entry = sum + (value_of and value_of(entry, k) or entry), k + 1, list[k + 1]
  end
  return sum
end

---A copy in the order of rising values. Equal ones keep their order, which table.sort does not promise.
---@generic T
---@param list T[]
---@param value_of fun(entry: T): number
---@return T[]
function lists.sorted(list, value_of)
  local values, order, is_sorted = {}, {}, true
  for k, entry in ipairs(list) do
    values[k], order[k] = value_of(entry), k
    is_sorted = is_sorted and (k == 1 or values[k - 1] <= values[k])
  end
  if not is_sorted then
    table.sort(order, function(a, b) return values[a] < values[b] or values[a] == values[b] and a < b end)
  end
  for k = 1, #order do
    order[k] = list[order[k]]
  end
  return order
end

---In no fixed order.
---@generic K
---@param map table<K, any>
---@return K[]
function lists.keys(map)
  local keys = {}
  for key in pairs(map) do
    keys[#keys + 1] = key
  end
  return keys
end

---A new table with the fields of all; later ones win.
---@param ... table
---@return table
function lists.merged(...)
  local all = {}
  for _, fields in ipairs { ... } do
    for key, value in pairs(fields) do
      all[key] = value
    end
  end
  return all
end

return lists
