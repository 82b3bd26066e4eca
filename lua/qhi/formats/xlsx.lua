-- The sheets of an .xlsx workbook (ECMA-376), as CSV whose lines are the sheet's rows.
local csv = require "qhi.formats.csv"
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local number_formats = require "qhi.formats.number_formats"
local rocks = require "qhi.base.rocks"
local text = require "qhi.base.text"

local xlsx = {}

local MOST_ROWS, MOST_COLUMNS, MOST_CELLS, MOST_TEXT, STEP = 1 << 20, 1 << 14, 1 << 25, 1 << 28, 1 << 16

---@alias qhi.XmlHandlers table<string, fun(attributes: table<string, string>)> by element; "/name" gets its text

---@param archive qhi.Zip
---@param name string
---@param handlers qhi.XmlHandlers
local function parse(archive, name, handlers)
  local content, characters = archive:read(name), {}
  local parser = rocks.need("lxp", "reading .xlsx").new {
    StartDoctypeDecl = function() failure.bad_data("%s declares entities, which no spreadsheet writes", name) end,
    StartElement = function(_, element, attributes)
      local handle = handlers[element:match "[^:]*$"]
      characters = {}
      return handle and handle(attributes)
    end,
    CharacterData = function(_, piece) characters[#characters + 1] = piece end,
    EndElement = function(_, element)
      local handle = handlers["/" .. element:match "[^:]*$"]
      return handle and handle(table.concat(characters))
    end,
  }
  for at = 1, #content > 0 and #content + STEP or 0, STEP do
    local parsed, problem = parser:parse(at <= #content and content:sub(at, at + STEP - 1) or nil)
    if not parsed then
      failure.bad_data("%s is damaged: %s", name, problem)
    end
  end
end

---A cell's text may come in runs, beside a guide to its pronunciation that is no part of it.
---@param handlers qhi.XmlHandlers
---@return fun(): string take what has been gathered
local function gather_text(handlers)
  local runs, spoken = {}, false
  handlers.rPh, handlers["/rPh"] = function() spoken = true end, function() spoken = false end
  handlers["/t"] = function(run) runs[#runs + 1] = not spoken and run or nil end
  return function()
    local whole = table.concat(runs)
    runs = {}
    return whole
  end
end

---@param archive qhi.Zip
---@param path string
---@return string[]
local function shared_strings(archive, path)
  local strings, handlers = {}, {}
  local take = gather_text(handlers)
  handlers["/si"] = function() strings[#strings + 1] = take() end
  if archive:has(path) then
    parse(archive, path, handlers)
  end
  return strings
end

---@alias qhi.CellStyle { code: string, write: qhi.CellWriter? }

---@param archive qhi.Zip
---@param path string
---@param epoch integer
---@return table<string, qhi.CellStyle> by the number that a cell gives
local function cell_styles(archive, path, epoch)
  local codes, styles, count, within = {}, {}, 0, nil
  local handlers = {}
  for _, element in ipairs { "numFmts", "cellXfs" } do
    handlers[element], handlers["/" .. element] = function() within = element end, function() within = nil end
  end
  function handlers.numFmt(attributes)
    if within == "numFmts" and attributes.numFmtId then
      codes[attributes.numFmtId] = attributes.formatCode and attributes.formatCode:sub(1, 255)
    end
  end
  function handlers.xf(attributes)
    if within == "cellXfs" then
      local code = codes[attributes.numFmtId] or number_formats.built_in(tonumber(attributes.numFmtId or 0) or 0)
      styles[tostring(count)], count = { code = code, write = number_formats.writer(code, epoch) }, count + 1
    end
  end
  if archive:has(path) then
    parse(archive, path, handlers)
  end
  return styles
end

---@param reference string as in AB12
---@return integer row
---@return integer column
local function place_of(reference)
  local letters, digits = reference:match "^(%u%u?%u?)([1-9]%d?%d?%d?%d?%d?%d?)$"
  local column = 0
  for letter in (letters or ""):gmatch "." do
    column = 26 * column + letter:byte() - 64
  end
  if not letters or column > MOST_COLUMNS or tonumber(digits) > MOST_ROWS then
    failure.bad_data("the cell %q lies outside a sheet", reference:sub(1, 20))
  end
  return tonumber(digits), column
end

---@class qhi.Grid
---@field rows table<integer, table<integer, string>>
---@field height integer
---@field widths table<integer, integer>
---@field cells integer
---@field bytes integer as CSV

---@param grid qhi.Grid
---@param row integer
---@param column integer
---@param content string?
local function put(grid, row, column, content)
  grid.cells = grid.cells + 1
  if content and content ~= "" then
    local width = grid.widths[row] or 0
    grid.rows[row], grid.widths[row] = grid.rows[row] or {}, math.max(width, column)
    grid.rows[row][column], grid.height = content, math.max(grid.height, row)
    grid.bytes = grid.bytes + #content + math.max(0, column - width)
  end
  if grid.cells > MOST_CELLS or grid.bytes > MOST_TEXT or row > MOST_ROWS then
    failure.raise("too_large", "a sheet is limited to 2^25 cells and 256 MiB of text: save it as CSV")
  end
end

---@param grid qhi.Grid
---@param rounded table<integer, integer[]|false> by column, the rows of its numbers if all are in the format "0"
local function write_durations(grid, rounded)
  for column, rows in pairs(rounded) do
    local numbers = lists.map(rows or {}, function(row) return text.parse(grid.rows[row][column]) or -1 end)
    if number_formats.are_days(numbers) then
      for k, row in ipairs(rows) do
        put(grid, row, column, number_formats.duration(numbers[k]))
      end
    end
  end
end

---@param archive qhi.Zip
---@param path string
---@param strings string[]
---@param styles table<string, qhi.CellStyle>
---@return qhi.Grid
local function read_grid(archive, path, strings, styles)
  local grid, handlers = { rows = {}, widths = {}, height = 0, cells = 0, bytes = 0 }, {}
  local take, row, column, kind, value, is_formula = gather_text(handlers), 0, 0, nil, nil, false
  local style, rounded, merges = nil, {}, {}
  local function formatted(digits)
    local number = text.parse(digits)
    if number and style and style.code == "0" and rounded[column] ~= false then
      rounded[column] = rounded[column] or {}
      table.insert(rounded[column], row)
    elseif number then
      rounded[column] = false
    end
    return number and style and style.write and style.write(number, digits) or digits
  end
  function handlers.row(attributes)
    row, column = attributes.r and place_of("A" .. attributes.r) or row + 1, 0
  end
  function handlers.c(attributes)
    column, kind, value, is_formula = column + 1, attributes.t or "n", nil, false
    style = styles[attributes.s or "0"]
    if attributes.r then
      row, column = place_of(attributes.r)
    end
  end
  handlers.f, handlers["/v"] = function() is_formula = true end, function(content) value = content end
  handlers["/c"] = function()
    if kind == "s" and (value or ""):find "%S" then
      value = strings[(math.tointeger(tonumber(value)) or -1) + 1] or failure.bad_data("a cell's text is missing")
    elseif is_formula and (value or "") == "" and kind ~= "str" then
      value = "a formula that was never computed: open the workbook and save it"
    elseif kind == "n" and value then
      value = formatted(value)
    end
    put(grid, row, column, kind == "inlineStr" and take() or value)
  end
  function handlers.mergeCell(attributes)
    merges[#merges + 1] = attributes.ref
  end
  parse(archive, path, handlers)
  write_durations(grid, rounded)
  -- Cells that are merged down a column all have the value of the first.
  for _, merge in ipairs(merges) do
    local first, last = merge:match "^(.*):(.*)$"
    local top, left = place_of(first or "A1")
    for below = top + 1, math.min(grid.height, (place_of(last or "A1"))) do
      put(grid, below, left, grid.rows[top] and grid.rows[top][left])
    end
  end
  return grid
end

---@param grid qhi.Grid
---@return string
local function as_csv(grid)
  local lines, width = {}, 1
  for _, one in pairs(grid.widths) do
    width = math.max(width, one)
  end
  if width * grid.height > MOST_TEXT then
    failure.raise("too_large", "a sheet is limited to 2^25 cells and 256 MiB of text: save it as CSV")
  end
  for row = 1, grid.height do
    lines[row] = grid.rows[row] and csv.line(grid.rows[row], width) or "\n"
  end
  return table.concat(lines)
end

---@param folder string
---@param target string
---@return string
local function resolved(folder, target)
  local steps = {}
  for step in (target:find "^[/\\]" and target or folder .. target):gmatch "[^/\\]+" do
    if step == ".." then
      steps[#steps] = nil
    elseif step ~= "." then
      steps[#steps + 1] = step
    end
  end
  return table.concat(steps, "/")
end

---@param archive qhi.Zip
---@param part string or "" for the whole package
---@return table<string, string> paths of the first part of each type that it refers to, such as styles
---@return table<string, string> sheets their paths, by id
local function relationships(archive, part)
  local folder, name = part:match "^(.-)([^/]*)$"
  local listed, paths, sheets = ("%s_rels/%s.rels"):format(folder, name), {}, {}
  if archive:has(listed) then
    parse(archive, listed, { Relationship = function(attributes)
      local kind, path = (attributes.Type or ""):match "[^/]*$", resolved(folder, attributes.Target or "")
      paths[kind] = paths[kind] or path
      if kind == "worksheet" and attributes.Id then
        sheets[attributes.Id] = path
      end
    end })
  end
  return paths, sheets
end

---@param archive qhi.Zip
---@return string? path of the workbook's main part, if this is a workbook
function xlsx.find(archive)
  if archive:has "xl/workbook.xml" then
    return "xl/workbook.xml"
  end
  local main = relationships(archive, "").officeDocument
  return main and main:lower():find "%.xml$" and next((select(2, relationships(archive, main)))) and main
end

---The day from which old workbooks of the Mac count, since that of the others.
local EPOCH_OF_1904 = 1462

---@param archive qhi.Zip
---@param main string
---@return string[] names of the sheets, in order
---@return fun(name: string): string text_of
function xlsx.sheets(archive, main)
  local names, paths, epoch, parts, targets = {}, {}, 0, relationships(archive, main)
  parse(archive, main, {
    workbookPr = function(attributes)
      epoch = (attributes.date1904 == "1" or attributes.date1904 == "true") and EPOCH_OF_1904 or 0
    end,
    sheet = function(attributes)
      for _, key in ipairs(attributes) do
        if key:find ":id$" and targets[attributes[key]] and attributes.name and not paths[attributes.name] then
          names[#names + 1], paths[attributes.name] = attributes.name, targets[attributes[key]]
        end
      end
    end,
  })
  local strings = shared_strings(archive, parts.sharedStrings or "xl/sharedStrings.xml")
  local styles = cell_styles(archive, parts.styles or "xl/styles.xml", epoch)
  return names, function(name) return as_csv(read_grid(archive, paths[name], strings, styles)) end
end

return xlsx
