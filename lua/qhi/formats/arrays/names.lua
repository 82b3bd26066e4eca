-- The heading that an array gets in a table. It may have three names: its key in the file, and the attributes
-- `name` and `long_name`, which are all that tells Quantify's x0 and y0 apart.
local headings = require "qhi.formats.table.headings"
local lists = require "qhi.base.lists"

local names = {}

---@alias qhi.Mentions table<string, "value"|"label"> the names that the user has typed, in lower case

local VALUE_ROLES = { "count", "probability", "expectation", "outcome" }
local LABEL_ROLES = { "time", "probe", "setting" }

-- As h5py, netCDF4 and MATLAB name the parts of a complex number.
local QUADRATURES = { r = "I", i = "Q", real = "I", imag = "Q" }

---@param heading qhi.Heading
---@param roles string[]
---@param worst integer
---@return boolean
local function has_role(heading, roles, worst)
  return lists.find(roles, function(role) return (heading.ranks[role] or math.huge) <= worst end) ~= nil
end

---Bare letters such as x and y name coordinates as often as they do axes of measurement.
---@param name string
---@return "value"|"label"|nil
local function meaning(name)
  local heading = headings.read(name)
  if has_role(heading, VALUE_ROLES, headings.USUAL) or heading.kind and heading.family ~= "bare" and #name > 1
    or heading.reading and (heading.reading_rank <= headings.USUAL or heading.name == "state") then
    return "value"
  end
  return has_role(heading, LABEL_ROLES, headings.USUAL) and "label" or nil
end

---@param options qhi.ReadOptions
---@return qhi.Mentions
function names.mentioned(options)
  local mentions = {}
  for _, key in ipairs(options.choice:open_keys()) do
    mentions[key] = "label"
  end
  for name in pairs(options.protocol and options.protocol.columns or {}) do
    mentions[name:lower()] = "label"
  end
  for name in pairs(options.protocol and options.protocol.columns or {}) do
    mentions[name:lower()] = "label"
  end
  for role, columns in pairs(options.columns or {}) do
    for name in (columns .. "+"):lower():gmatch "(.-)%+" do
      mentions[name:match "^(.-) *[(%[]" or name] = meaning(role) or "label"
    end
  end
  return mentions
end

---@param array qhi.LabelledArray
---@return boolean
function names.is_complex(array)
  return QUADRATURES[array.member] ~= nil
end

---@param array qhi.LabelledArray
---@param mentions qhi.Mentions
---@return string name
---@return "value"|"label"|nil meaning
function names.of(array, mentions)
  if names.is_complex(array) then
    return QUADRATURES[array.member], "value"
  end
  local own = { array.member or array.key }
  if not array.member then
    own[#own + 1] = array.name
    own[#own + 1] = array.long_name
  end
  for _, judge in ipairs { function(name) return mentions[name:lower()] end, meaning } do
    local name = lists.find(own, judge)
    if name then
      return name, meaning(name) == "value" and "value" or judge(name)
    end
  end
  return own[1]:find "^[xy]%d+$" and own[2] or own[1]
end

---@param name string
---@param array qhi.LabelledArray
---@return string
function names.with_unit(name, array)
  local unit = array.units or array.unit
  if unit and unit:find " since " then -- xarray's dates, which are no durations
    return name .. " stamp"
  elseif not unit or unit == "1" or name:find "[)%]]$" then
    return name
  end
  return ("%s (%s)"):format(name, unit)
end

---@param array qhi.LabelledArray
---@param mentions qhi.Mentions
---@return string
function names.heading(array, mentions)
  return names.with_unit(names.of(array, mentions), array)
end

return names
