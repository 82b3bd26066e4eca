-- The distinct Hamiltonians of a program. Each is a form, which lists operators, and one node of the tape for each.
-- A list of ids is interned one entry at a time, so a Hamiltonian that has been seen before allocates nothing.
local core = require "qhi.core"
local lists = require "qhi.base.lists"
local symbols = require "qhi.protocol.symbols"

local PAIR = symbols.PAIR

---@class qhi.Form
---@field [integer] integer ids of operators, rising
---@field decays boolean

---@class qhi.StepHamiltonian
---@field form integer
---@field [integer] integer the node of each operator's coefficient

---@class qhi.Hamiltonians
---@field operators qhi.Operator[]
---@field forms qhi.Form[]
---@field list qhi.StepHamiltonian[]
---@field private sums qhi.Operator[] every term that was named, and sums of them
---@field private sum_ids table<integer, integer> by the pair of sums that were added
---@field private operator_ids table<integer|string, integer> by the id of a sum, and by the keys of its products
---@field private links table<integer, integer> the id of a list, by the pair of its beginning and its last entry
---@field private link_count integer
---@field private form_ids table<integer, integer> by the id of a list
---@field private ids table<integer, integer> by the id of a list
---@field private sum_with table<integer, integer> scratch: by a coefficient's node
---@field private node_of table<integer, integer> scratch: by operator
---@field private order integer[] scratch
local Hamiltonians = {}
Hamiltonians.__index = Hamiltonians

---The ids of two empty lists, with which a form that decays and one that does not begin.
local DECAYING, CLOSED = 1, 2

---@return qhi.Hamiltonians
function Hamiltonians.new()
  return setmetatable({ operators = {}, forms = {}, list = {}, sums = {}, sum_ids = {}, operator_ids = {}, links = {},
    link_count = CLOSED, form_ids = {}, ids = {}, sum_with = {}, node_of = {}, order = {} }, Hamiltonians)
end

---@param operator qhi.Operator
---@return integer term its id for `intern`
function Hamiltonians:add_term(operator)
  self.sums[#self.sums + 1] = operator
  return #self.sums
end

---@private
---@param first integer
---@param second integer
---@return integer sum
function Hamiltonians:sum_of(first, second)
  local key = first * PAIR + second
  if not self.sum_ids[key] then
    self.sum_ids[key] = self:add_term(lists.joined(self.sums[first], self.sums[second]))
  end
  return self.sum_ids[key]
end

---@private
---@param sum integer
---@return integer operator
function Hamiltonians:operator_of(sum)
  if not self.operator_ids[sum] then
    local keys = lists.map(self.sums[sum], function(product) return product.key end)
    table.sort(keys, core.precedes)
    local key = table.concat(keys, "+")
    if not self.operator_ids[key] then
      self.operators[#self.operators + 1] = self.sums[sum]
      self.operator_ids[key] = #self.operators
    end
    self.operator_ids[sum] = self.operator_ids[key]
  end
  return self.operator_ids[sum]
end

---@private
---@param beginning integer
---@param entry integer
---@return integer list
function Hamiltonians:link(beginning, entry)
  local key = beginning * PAIR + entry
  local id = self.links[key]
  if not id then
    id = self.link_count + 1
    self.links[key], self.link_count = id, id
  end
  return id
end

---Puts an entry among the first `count` of a rising list.
---@param list integer[]
---@param count integer
---@param entry integer
function Hamiltonians.insert(list, count, entry)
  while count > 0 and list[count] > entry do
    list[count + 1], count = list[count], count - 1
  end
  list[count + 1] = entry
end

---Adds up the terms that share a coefficient. Leaves the operators in `order` and their nodes in `node_of`.
---@private
---@param tape qhi.Tape
---@param terms integer[]
---@param coefficients table<integer, qhi.Value>
---@param count integer
---@return integer operators
function Hamiltonians:collect(tape, terms, coefficients, count)
  local sum_with, node_of, operators = self.sum_with, self.node_of, 0
  for k = 1, count do
    local node = tape:node(coefficients[terms[k]])
    sum_with[node] = sum_with[node] and self:sum_of(sum_with[node], terms[k]) or terms[k]
    terms[k] = node
  end
  for k = 1, count do
    local node = terms[k]
    local operator = sum_with[node] and self:operator_of(sum_with[node])
    if operator and node_of[operator] then
      node_of[operator] = tape:sum(node_of[operator], node)
    elseif operator then
      Hamiltonians.insert(self.order, operators, operator)
      node_of[operator], operators = node, operators + 1
    end
    sum_with[node] = nil
  end
  return operators
end

---@param tape qhi.Tape
---@param terms integer[] from `add_term`, in a fixed order; it is overwritten
---@param coefficients table<integer, qhi.Value> by term
---@param count integer of terms
---@param decays boolean
---@return integer id in `list`
function Hamiltonians:intern(tape, terms, coefficients, count, decays)
  local operators, order, node_of = self:collect(tape, terms, coefficients, count), self.order, self.node_of
  local form = decays and DECAYING or CLOSED
  for k = 1, operators do
    form = self:link(form, order[k])
  end
  if not self.form_ids[form] then
    self.forms[#self.forms + 1] = table.move(order, 1, operators, 1, { decays = decays })
    self.form_ids[form] = #self.forms
  end
  local whole = self:link(form, 0) -- no operator is 0, so nodes never read as more of the form
  for k = 1, operators do
    terms[k], node_of[order[k]] = node_of[order[k]], nil
    whole = self:link(whole, terms[k])
  end
  if not self.ids[whole] then
    self.list[#self.list + 1] = table.move(terms, 1, operators, 1, { form = self.form_ids[form] })
    self.ids[whole] = #self.list
  end
  return self.ids[whole]
end

return Hamiltonians
