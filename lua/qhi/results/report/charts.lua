-- The report's pictures, as inline SVG.
local markup = require "qhi.results.report.markup"
local text = require "qhi.base.text"

local charts = {}

local fill, label, line = markup.fill, markup.label, markup.line

---@param low number
---@param high number
---@param from number
---@param to number
---@return fun(value: number): number place
---@return number[] ticks about five round values
function charts.scale(low, high, from, to)
  if high - low <= 1e-12 * math.max(math.abs(low), math.abs(high)) then
    low, high = low - math.max(math.abs(low), 1), high + math.max(math.abs(high), 1)
  end
  local power, ticks = 10.0 ^ math.floor(math.log((high - low) / 2.5, 10)), {}
  local step = power * ((high - low) / power > 12.5 and 5 or (high - low) / power > 6 and 2 or 1)
  for k = math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) do
    ticks[#ticks + 1] = k * step
  end
  return function(value) return from + (value - low) / (high - low) * (to - from) end, ticks
end

---With enough digits for a narrow scan at 5 GHz.
---@param value number
---@return string
function charts.tick(value)
  return text.format("%.10g", value + 0.0)
end

---@param name string
---@param unit string?
---@return string
function charts.titled(name, unit)
  return unit and ("%s (%s)"):format(name, unit) or name
end

---@alias qhi.Bar { name: string, value: number, error: number?, shown: string }

---@param bars qhi.Bar[]
---@param caption string
---@return string
function charts.terms(bars, caption)
  local low, high, widest, parts, height = 0, 0, 2, {}, 20 * #bars
  for _, bar in ipairs(bars) do
    low, high = math.min(low, bar.value - (bar.error or 0)), math.max(high, bar.value + (bar.error or 0))
    widest = math.max(widest, math.min(#bar.name, 44))
  end
  local left = 7.3 * widest + 130
  local x, ticks = charts.scale(low - 0.03 * (high - low), high + 0.03 * (high - low), left, 820)
  for _, tick in ipairs(ticks) do
    parts[#parts + 1] = line(tick == 0 and "axis" or "grid", x(tick), 0, x(tick), height)
      .. label(x(tick), height + 15, "middle", tick)
  end
  for k, bar in ipairs(bars) do
    local y, from, to = 20 * k - 10, x(bar.value - (bar.error or 0)), x(bar.value + (bar.error or 0))
    parts[#parts + 1] = label(0, y + 4, "start", #bar.name > 44 and bar.name:sub(1, 41) .. "..." or bar.name)
      .. label(left - 12, y + 4, "end", bar.shown)
      .. fill('<rect class="bar" x="{}" y="{}" width="{}" height="12"/>', math.min(x(0), x(bar.value)),
      y - 6, math.abs(x(bar.value) - x(0)))
      .. (bar.error and line("axis", from, y, to, y) .. line("axis", from, y - 4, from, y + 4)
      .. line("axis", to, y - 4, to, y + 4) or "")
  end
  return markup.figure(850, height + 22, parts, caption)
end

local MOST_CELLS = 64

---Of each block of a large matrix, the entry that is largest in size.
---@param rows number[][]
---@return number[][] cells
---@return integer block
local function coarsen(rows)
  local block, cells = (#rows + MOST_CELLS - 1) // MOST_CELLS, {}
  for i, row in ipairs(rows) do
    local coarse = cells[(i - 1) // block + 1] or {}
    cells[(i - 1) // block + 1] = coarse
    for j, value in ipairs(row) do
      local at = (j - 1) // block + 1
      coarse[at] = math.abs(value) >= math.abs(coarse[at] or 0) and value or coarse[at]
    end
  end
  return cells, block
end

---@param rows number[][]
---@return number
function charts.largest(rows)
  local largest = 0
  for _, row in ipairs(rows) do
    for _, value in ipairs(row) do
      largest = math.max(largest, math.abs(value))
    end
  end
  return largest
end

---@param share number from -1 to 1
---@return string
function charts.colour(share)
  local full, size = share > 0 and { 202, 72, 20 } or { 20, 100, 180 }, math.min(1, math.abs(share))
  return ("#%02x%02x%02x"):format(math.floor(250 + (full[1] - 250) * size), math.floor(250 + (full[2] - 250) * size),
    math.floor(250 + (full[3] - 250) * size))
end

---@param rows number[][]
---@param largest number the size that gets the full colour
---@param name_of fun(index: integer): string from 0
---@param caption string
---@return string
function charts.heat_map(rows, largest, name_of, caption)
  local cells, block = coarsen(rows)
  local side, left, parts = 320 / #cells, 80, {}
  largest = math.max(largest, 1e-300)
  for i, row in ipairs(cells) do
    for j, value in ipairs(row) do
      local x, y = left + (j - 1) * side, (i - 1) * side + 6
      parts[#parts + 1] =
        fill('<rect x="{}" y="{}" width="{}" height="{}" fill="{}"/>', x, y, side, side,
          charts.colour(value / largest))
        .. (#cells <= 4 and fill('<text class="{}" x="{}" y="{}" text-anchor="middle">{}</text>',
          math.abs(value) > 0.6 * largest and "light" or "", x + side / 2, y + side / 2 + 4,
          text.format("%.3g", math.abs(value) < 1e-9 * largest and 0 or value)) or "")
    end
    if (i - 1) % math.ceil(#cells / 16) == 0 then
      parts[#parts + 1] = label(left - 5, (i - 0.5) * side + 10, "end", name_of((i - 1) * block))
    end
  end
  for k = -10, 10 do
    parts[#parts + 1] =
      fill('<rect x="{}" y="336" width="8" height="10" fill="{}"/>', left + 156 + 8 * k, charts.colour(k / 10))
  end
  parts[#parts + 1] = label(left + 70, 345, "end", text.format("%.3g", -largest))
    .. label(left + 250, 345, "start", text.format("%.3g", largest))
  return markup.figure(410, 352, parts,
    caption .. (block > 1 and (" Each cell is the largest of %d by %d entries."):format(block, block) or ""))
end

---@param levels number[]
---@param caption string
---@return string
function charts.levels(levels, caption)
  local x, ticks = charts.scale(levels[1], levels[#levels], 30, 820)
  local parts = { line("axis", 10, 48, 840, 48) }
  for _, tick in ipairs(ticks) do
    parts[#parts + 1] = line("axis", x(tick), 48, x(tick), 53) .. label(x(tick), 67, "middle", tick)
  end
  for _, level in ipairs(levels) do
    parts[#parts + 1] = line(#levels > 32 and "level faint" or "level", x(level), 4, x(level), 42)
  end
  return markup.figure(850, 72, parts, caption)
end

---@alias qhi.Axis { name: string, low: number, high: number, log: boolean? }

---@param points number[][]
---@param across qhi.Axis
---@param up qhi.Axis
---@param guide number[] x1, y1, x2, y2 of a line to judge them by
---@param caption string
---@return string
function charts.scatter(points, across, up, guide, caption)
  local warp = across.log and function(value) return math.log(value, 10) end or function(value) return value end
  local x, x_ticks = charts.scale(warp(across.low), warp(across.high), 66, 390)
  local y, y_ticks = charts.scale(up.low, up.high, 290, 24)
  local parts = { label(228, 330, "middle", across.name), label(0, 12, "start", up.name) }
  for _, tick in ipairs(x_ticks) do
    parts[#parts + 1] = (not across.log or tick % 1 == 0)
      and line("grid", x(tick), 20, x(tick), 296) .. label(x(tick), 311, "middle", across.log and 10 ^ tick or tick)
      or nil
  end
  for _, tick in ipairs(y_ticks) do
    parts[#parts + 1] = line("grid", 60, y(tick), 396, y(tick)) .. label(54, y(tick) + 4, "end", tick)
  end
  parts[#parts + 1] = line("axis", x(warp(guide[1])), y(guide[2]), x(warp(guide[3])), y(guide[4]))
  for _, point in ipairs(points) do
    parts[#parts + 1] = fill('<circle class="{}" cx="{}" cy="{}" r="{}"/>',
      #points > 200 and "faint" or "", x(warp(point[1])), y(point[2]), #points > 200 and 1.8 or 3)
  end
  return markup.figure(410, 336, parts, caption)
end

---Measured less expected, in sigmas. The arcsine root has the same scatter at any probability.
---@param seen number
---@param expected number
---@param shots number
---@return number
function charts.miss(seen, expected, shots)
  local function steady(count) return math.asin(math.sqrt(math.min(1, (count + 0.375) / (shots + 0.75)))) end
  return 2 * math.sqrt(shots + 0.5) * (steady(seen) - steady(expected))
end

return charts
