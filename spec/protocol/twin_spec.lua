-- The twin judges the engine, so it is checked itself: by closed forms, and on counts that another program drew.
local json = require "qhi.formats.json"
local support = require "spec.support"
local twin = require "spec.protocol_twin"

local FOLDER = "spec/fixtures/protocols/"
local SCALES = { ns = 1e-9, us = 1e-6, MHz = 1e6, deg = math.pi / 180 }

local function rows_of(name)
  local rows, headings = {}, nil
  for line in io.lines(FOLDER .. name .. ".csv") do
    local cells, row = {}, { counts = {} }
    for cell in line:gmatch "[^,\r]+" do
      cells[#cells + 1] = cell
    end
    for k, heading in ipairs(headings or {}) do
      local into = heading:find "^%d" and row.counts or row
      into[heading:match "%w+"] = tonumber(cells[k]) * (SCALES[heading:match "%((.*)%)"] or 1)
    end
    rows[#rows + 1], headings = headings and row, headings or cells
  end
  return rows
end

local function device_of(case)
  local device = { readout = case.readout, relaxation = {}, dephasing = {}, step_angle = 0.5 }
  for site, t1 in ipairs(case.t1 or {}) do
    device.relaxation[site], device.dephasing[site] = 1 / t1, 1 / case.t2[site] - 0.5 / t1
  end
  return device
end

-- Pearson's statistic in sigmas above its mean, with the rare outcomes of a row pooled.
local function misfit(rows, chances)
  local sum, dof = 0, 0
  for k, row in ipairs(rows) do
    local shots, rare_seen, rare_expected = 0, 0, 0
    for _, count in pairs(row.counts) do
      shots = shots + count
    end
    for outcome, count in pairs(row.counts) do
      local expected = shots * chances[k][outcome]
      if expected < 3 then
        rare_seen, rare_expected = rare_seen + count, rare_expected + expected
      else
        sum, dof = sum + (count - expected) ^ 2 / expected, dof + 1
      end
    end
    if rare_expected > 0 then
      sum, dof = sum + (rare_seen - rare_expected) ^ 2 / rare_expected, dof + 1
    end
    dof = dof - 1
  end
  return (sum - dof) / math.sqrt(2 * dof)
end

describe("the twin of a protocol", function()
  for name, case in pairs(json.read(support.read(FOLDER .. "truth.json"))) do
    it("leaves only shot noise at the true values of " .. name .. " #long", function()
      local rows = rows_of(name)
      local chances = twin.chances(twin.load(FOLDER .. name .. ".lua"), case.truth, rows, device_of(case))
      assert.near(0, misfit(rows, chances), 3)
    end)
  end

  local function chance_of_one(name, values, row, device)
    return twin.chances(twin.load("lua/qhi/protocol/library/" .. name .. ".lua"), values, { row }, device)[1]["1"]
  end

  it("relaxes to the thermal population", function()
    assert.near(0.2 + 0.8 * math.exp(-1), chance_of_one("t1", {}, { time = 2 }, { relaxation = 0.4, excitation = 0.1 }),
      1e-12)
  end)

  it("has the Ramsey fringes of a spread, a beat, an offset and decay", function()
    local device = { relaxation = 0.1, dephasing = 0.2, offset = 0.25, spread = { detuning = 0.05 },
      telegraph = { 0.3 }, preparation = 0.1 }
    local contrast = 0.8 * math.exp(-0.25 * 2 - (2 * math.pi * 0.05 * 2) ^ 2 / 2) * math.cos(2 * 0.3 * 2)
    assert.near((1 + contrast * math.cos(2 * math.pi * 0.3 * 2 + 0.5)) / 2,
      chance_of_one("ramsey", { detuning = 0.3, start_phase = 0.1 }, { time = 1.75, phase = 0.4 }, device), 1e-8)
  end)
end)
