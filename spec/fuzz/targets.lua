-- What each fuzzer does with its input. None of these may raise.
local failure = require "qhi.base.failure"
local lists = require "qhi.base.lists"
local qhi = require "qhi"

local plan = qhi.plan { probes = qhi.probes.product(1), measure = qhi.measure.cube(1) }
local own = qhi.plan { probes = qhi.probes.sic(2), measure = qhi.measure.mub(2) }

local TABLE_OPTIONS = {
  {}, {}, { plan = own }, { shots = 100 }, { probe = "Z+", setting = "Z", shots = 100, unit = "ns" },
  { select = { qubit = "q0" }, relabel = { "reverse-qubits", "negate-y-settings" } },
  { pool = "qubit", columns = { time = "1", p1 = "2" }, probe = "0", setting = "X-", shots = 9 },
  { probe = "Z+", setting = "Z", calibration_points = 2 },
}
local QISKIT_OPTIONS =
  { {}, { plan = own }, { pool = "experiment" }, { time = { 1, 2 } }, { select = { experiment = 1 } } }
local WORKBOOK = {
  ["xl/workbook.xml"] = '<sheet name="a" r:id="1"/>',
  ["xl/_rels/workbook.xml.rels"] = '<Relationship Id="1" Type="/worksheet" Target="a.xml"/>',
}

-- Whatever was read must be usable: small counts give a finite fit or a refusal.
local function use(read, message, code)
  assert(read or type(message) == "string" and type(code) == "string")
  if getmetatable(read) == "qhi.counts" and read.dimension == 2 and #read < 40 then
    for _, method in ipairs { "tso", "ml" } do
      local fit = qhi.identify(read, { method = method })
      for name, value in pairs(fit and fit.terms or {}) do
        assert(value - value == 0 and (method == "tso" or fit.errors[name] < math.huge), tostring(fit))
      end
    end
  elseif type(read) == "table" and read.rows then
    local fit = read.observation and read.dimension == 2 and #read < 40 and qhi.identify(read, { terms = "X" })
    return fit and qhi.report(fit) .. tostring(fit)
  elseif type(read) == "table" then
    qhi.report(read)
    tostring(read)
  end
end

local function format(name)
  return function(bytes)
    use(qhi.parse(bytes, { format = name }))
  end
end

-- A mistake in a label or a term raises, with no Lua source position in the message.
local function politely(call, ...)
  local finished, message = pcall(call, ...)
  assert(finished or not message:find "^qhi[%w_.]*:%d+: attempt", message)
end

return {
  table = function(bytes)
    use(qhi.parse(bytes, TABLE_OPTIONS[#bytes % #TABLE_OPTIONS + 1]))
  end,
  records = function(bytes)
    use(qhi.parse(bytes, lists.merged(TABLE_OPTIONS[#bytes % #TABLE_OPTIONS + 1], { format = "records" })))
  end,
  gzip = function(bytes)
    use(qhi.parse(bytes))
  end,
  -- A checksum would stop nearly every change at the door, so the input also serves as the members of an archive.
  xlsx = function(bytes)
    use(qhi.parse(bytes))
    local archive = { has = function() return true end, read = function(_, name) return WORKBOOK[name] or bytes end }
    local sheet = failure.attempt(function()
      return select(2, require("qhi.formats.xlsx").sheets(archive, "xl/workbook.xml")) "a"
    end)
    use(qhi.parse(sheet or ""))
  end,
  npz = function(bytes)
    use(qhi.parse(bytes, { plan = #bytes % 2 == 0 and plan or nil }))
    failure.attempt(require("qhi.formats.npy").values, bytes)
  end,
  npy = function(bytes)
    use(qhi.parse(bytes, { format = "npy", plan = bytes:find "%(12" and plan or nil }))
  end,
  qiskit = function(bytes)
    use(qhi.parse(bytes, lists.merged(QISKIT_OPTIONS[#bytes % #QISKIT_OPTIONS + 1], { format = "qiskit" })))
  end,
  forest = format "forest",
  pygsti = function(bytes)
    use(qhi.parse(bytes,
      { format = "pygsti", gate = bytes:find "Gu" and "Gu" or "Gx", pool = bytes:find "day" and "dataset" }))
  end,
  fit = format "fit",
  words = function(bytes)
    for line in bytes:gmatch "[^\n]+" do
      require("qhi.sweep.store").decode(line)
      require("qhi.base.text").parse(line)
      politely(qhi.matrix, { line })
      politely(qhi.gellmann, { [line] = 1 }, 12)
      politely(failure.public(require("qhi.algebra.named").parse), line, "terms", 4)
      politely(failure.public(require("qhi.likelihood.model.effect_options").parse), line, "effects")
      politely(plan.probes.state, qhi.probes.natural(12), line)
      qhi.counts { { probe = line:match "^[^,]*", setting = line:match "[^,]*$", outcome = line:sub(-1), count = 1 } }
    end
  end,
}
