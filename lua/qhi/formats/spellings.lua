-- How labs spell probes, settings and outcomes. Each function gives qhi's own spelling, or nil if it knows none.
local lists = require "qhi.base.lists"

local spellings = {}

local MOST_BYTES, LONGEST_WORD = 4096, 8

---@param by_meaning table<string, string> the words for each meaning, with spaces between
---@return table<string, string>
local function vocabulary(by_meaning)
  local words = {}
  for meaning, listed in pairs(by_meaning) do
    for word in listed:gmatch "%S+" do
      words[word] = meaning
    end
  end
  return words
end

-- A label is read whole in one vocabulary, so that +Z-X is not taken for +, Z- and X.
local STATES = {
  vocabulary {
    ["Z+"] = "z+ zp zplus 0 g h ground zero", ["Z-"] = "z- zm zminus 1 e v excited one",
    ["X+"] = "x+ xp xplus + d plus", ["X-"] = "x- xm xminus - a minus",
    ["Y+"] = "y+ yp yplus +i i r plusi", ["Y-"] = "y- ym yminus -i l minusi",
  },
  vocabulary { ["Z+"] = "+z", ["Z-"] = "-z", ["X+"] = "+x", ["X-"] = "-x", ["Y+"] = "+y", ["Y-"] = "-y" },
}
local AXES = {
  vocabulary {
    X = "x x+ sx sigmax \u{3c3}x da", Y = "y y+ sy sigmay \u{3c3}y rl", Z = "z z+ sz sigmaz \u{3c3}z hv", I = "i",
    ["X-"] = "x-", ["Y-"] = "y-", ["Z-"] = "z-",
  },
  vocabulary { X = "x +x", Y = "y +y", Z = "z +z", I = "i", ["X-"] = "-x", ["Y-"] = "-y", ["Z-"] = "-z" },
}
local LEVELS = {
  vocabulary {
    ["0"] = "0 g ground zero zeros false", ["1"] = "1 e excited one ones true", ["2"] = "2 f leaked",
  },
}
local SIGNS = { vocabulary { ["0"] = "+1 1 + plus", ["1"] = "-1 - minus" } }

---@param part string
---@param words table<string, string>
---@return string[]?
local function read_words(part, words)
  local meanings, at = {}, 1
  while at <= #part do
    local length = math.min(LONGEST_WORD, #part - at + 1)
    while length > 0 and not words[part:sub(at, at + length - 1)] do
      length = length - 1
    end
    if length == 0 then
      return nil
    end
    meanings[#meanings + 1], at = words[part:sub(at, at + length - 1)], at + length
  end
  return meanings
end

---One meaning a qubit. The marks of kets, tuples and products only part the words.
---@param label string
---@param vocabularies table<string, string>[]
---@return string[]?
local function tokens(label, vocabularies)
  if #label > MOST_BYTES then
    return nil
  end
  local parted = label:lower():gsub("\u{27e8}", " "):gsub("\u{27e9}", " "):gsub("\u{2297}", " "):gsub("\u{3009}", " ")
    :gsub("\u{232a}", " "):gsub("^([+-]?%d+)[.,]0$", "%1"):gsub("sigma[_ ]", "sigma"):gsub("\u{3c3}_", "\u{3c3}")
    :gsub("([hdr])/([val])", "%1%2"):gsub("([xyz])_([pm])", "%1%2"):gsub("us_i", "usi")
  local all = {}
  for part in parted:gmatch "[^%s|<>()%[%],;_*'\"]+" do
    local meanings
    for _, words in ipairs(vocabularies) do
      meanings = meanings or read_words(part, words)
    end
    if not meanings then
      return nil
    end
    table.move(meanings, 1, #meanings, #all + 1, all)
  end
  return all[1] and all
end

---@param label string such as |0>|+i>, +Z-X or ge
---@return string? probe such as Z+Y+
function spellings.probe(label)
  local states = tokens(label, STATES)
  return states and table.concat(states)
end

---@param label string such as -X, <ZX> or HV
---@return string? setting a letter a qubit, followed by - if its outcome 0 is the -1 eigenstate
function spellings.setting(label)
  local axes = tokens(label, AXES)
  return axes and table.concat(axes)
end

---@param label string
---@return boolean
function spellings.is_outcome(label)
  return (tokens(label, LEVELS) or tokens(label, SIGNS)) ~= nil
end

---@param number integer
---@param width integer
---@return string
local function in_binary(number, width)
  local bits = ""
  while number > 0 or #bits < width do
    bits, number = (number & 1) .. bits, number >> 1
  end
  return bits
end

---@param label string
---@return boolean
local function is_signed(label)
  return label:find "[+-]" ~= nil or label:lower():find "[pm][li][un]" ~= nil
end

---NumPy's savetxt writes the outcome 10 as 1.000000000000000000e+01. A spreadsheet's 1.01E+11 has lost digits.
---@param label string
---@return string? digits
local function without_exponent(label)
  local first, decimals, exponent = label:match "^([012])[.,]?([012]*)[eE]%+?0*(%d%d?)$"
  exponent = exponent and tonumber(exponent)
  if not exponent or exponent > math.min(#decimals, 14) or decimals:find("[12]", exponent + 1) then
    return nil
  end
  return first .. decimals:sub(1, exponent)
end

---Outcomes are read as a set, since 1 is the outcome 0 beside -1, and 10 is ten beside 3.
---@param labels string[]
---@param width integer? the bits of an outcome, if all settings read as many
---@return table<string, string> plain of those that are spelled otherwise
---@return boolean numbered whether they were whole numbers in base 10
function spellings.outcomes(labels, width)
  local signed = lists.find(labels, function(label) return is_signed(label) and tokens(label, SIGNS) end)
  local numbered = width and width > 1 and width < 60 and lists.find(labels, function(label) return label == "3" end)
    and not lists.find(labels, function(label) return not label:find "^[1-9]?%d*$" or label:find "^0." end)
    and not lists.find(labels, function(label) return (tonumber(label) or 0) >= 1 << width end)
  local full = width and lists.find(labels, function(label) return #label == width and label:find "^[012]+$" end)
  local plain = {}
  for _, label in ipairs(labels) do
    local digits = label:match "^0[bB]([01]+)$" or without_exponent(label)
    if label:find "^0[xX]%x+$" and #label < 17 or numbered and label ~= "" then
      digits = in_binary(math.tointeger(tonumber(label)), width or 1)
    elseif signed or not label:find "^[012]*$" then
      local read = tokens(label, signed and SIGNS or LEVELS)
      digits = digits or read and table.concat(read)
    elseif full and #label < width and label:find "2" then -- a 2 that lost its leading zeros
      digits = ("0"):rep(width - #label) .. label
    end
    plain[label] = digits
  end
  return plain, numbered == true
end

return spellings
