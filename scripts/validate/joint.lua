-- Joint fits, priors, derived values, predictions and error budgets, on counts from the plain twin.
-- RUNS sets the draws of each case, and CASE is a pattern that picks cases by title.
package.path = "?.lua;" .. package.path
local experiments = require "spec.twin_experiments"
local limits = require "scripts.validate.limits"
local lists = require "qhi.base.lists"
local qhi = require "qhi"
local twin = require "spec.protocol_twin"

local RUNS, TAU = math.tointeger(tonumber(os.getenv "RUNS" or 200)), 2 * math.pi

---@param low number
---@param high number
---@return number
local function between(low, high)
  return low + (high - low) * math.random()
end

---@return number
local function gaussian()
  return math.sqrt(-2 * math.log(1 - math.random())) * math.cos(TAU * math.random())
end

---@param t1 number about
---@return table
local function random_device(t1)
  return { readout = { between(0.01, 0.04), between(0.03, 0.08) }, relaxation = between(0.7, 1.4) / t1,
    dephasing = between(0.3, 1) / t1 }
end

---@param fit qhi.Fit
---@param code string
---@return string
local function messages(fit, code)
  return table.concat(lists.map(fit.warnings, function(one) return one.code == code and one.message or nil end), "\n")
end

---What one case gathers over its runs.
---@class Tally
---@field interval fun(name: string, truth: number, value: number, sigma: number)
---@field alarm fun(name: string, is_raised: any) that should be rare
---@field caught fun(name: string, is_caught: any) that should be usual

---@param title string
---@param run fun(tally: Tally)
---@param runs integer?
local function case(title, run, runs)
  if not title:find(os.getenv "CASE" or "") then
    return
  end
  local counted = {}
  local function counter(kind)
    return function(name, is_so)
      counted[name] = counted[name] or { name = name, kind = kind, count = 0, total = 0 }
      counted[#counted + 1] = counted[name].total == 0 and counted[name] or nil
      counted[name].count, counted[name].total = counted[name].count + (is_so and 1 or 0), counted[name].total + 1
    end
  end
  local tally = { alarm = counter "alarm", caught = counter "caught", interval = function(name, truth, value, sigma)
    counter "interval"(name .. ", 95% intervals that hold", math.abs(value - truth) <= 1.96 * sigma)
  end }
  for seed = 1, runs or RUNS do
    math.randomseed(seed, #title)
    run(tally)
  end
  print(title)
  for _, one in ipairs(counted) do
    print(("  %-64s %5.1f%% of %d"):format(one.name, 100 * one.count / one.total, one.total))
    local name = title .. ": " .. one.name
    if one.kind == "interval" then
      limits.coverage(name, one.count, one.total)
    elseif one.kind == "alarm" then
      limits.rare(name, one.count, one.total, 0.01)
    else
      limits.within(name, one.count / one.total, 0.9 - 2 * math.sqrt(0.09 / one.total), 1)
    end
  end
end

---@param tally Tally
---@param fit qhi.Fit
---@param name string of a protocol
---@param values table<string, number>
---@param last number the longest time
---@param device table
local function predict_one(tally, fit, name, values, last, device)
  local rows = { { time = between(0, last) } }
  local row = assert(fit:predict(qhi.plan { protocol = name, circuits = rows }))[1]
  tally.interval("predictions of " .. name, experiments.chances(name, values, rows, device)[1]["1"],
    row.probabilities["1"], row.errors["1"])
end

case("T1, Ramsey and echo together", function(tally)
  local device, width = random_device(60e-6), between(4e3, 8e3)
  local values = { detuning = between(8e4, 2e5), start_phase = between(-0.2, 0.2) }
  local slow = lists.merged(device, { spread = { detuning = width } })
  local fit = assert(qhi.identify({ experiments.scan("t1", {}, 200e-6, 30, device),
    experiments.scan("ramsey", values, 50e-6, 50, slow), experiments.scan("echo", {}, 150e-6, 30, device) },
    { protocol = { "t1", "ramsey", "echo" }, threads = 1 }))
  local times, rate, spread = fit.coherence[1], device.relaxation / 2 + device.dephasing, TAU * width
  tally.interval("the detuning", values.detuning, fit.terms.detuning, fit.errors.detuning)
  tally.interval("T1", 1 / device.relaxation, times.t1, times.t1_error)
  tally.interval("T2", 1 / rate, times.t2, times.t2_error)
  tally.interval("T2*", (math.sqrt(rate ^ 2 + 2 * spread ^ 2) - rate) / spread ^ 2, times.t2_star or 0,
    times.t2_star_error or 0)
  tally.interval("derived: 1/T2 - 1/2T1", device.dephasing,
    fit:derive(function(p) return 1 / p.t2[1] - 0.5 / p.t1[1] end))
  predict_one(tally, fit, "ramsey", values, 80e-6, slow)
  predict_one(tally, fit, "echo", {}, 300e-6, device)
  tally.alarm("runs that warn", fit.warnings[1])
end)

case("Rabi with slow edges, and T1", function(tally)
  local device, values = lists.merged(random_device(3e-6), { offset = between(2e-9, 8e-9) }),
    { rabi = between(4e6, 12e6) }
  local fit = assert(qhi.identify({ experiments.scan("rabi", values, 1e-6, 60, device),
    experiments.scan("t1", {}, 10e-6, 30, device) }, { protocol = { "rabi", "t1" }, threads = 1 }))
  tally.interval("the Rabi frequency", values.rabi, fit.terms.rabi, fit.errors.rabi)
  tally.interval("derived: the pi time less the offset", 0.5 / values.rabi - device.offset,
    fit:derive(function(p) return 0.5 / p.rabi - p.offset end))
  predict_one(tally, fit, "rabi", values, 2e-6, device)
  tally.alarm("runs that warn", fit.warnings[1])
end)

case("Three Rabi scans, of which one is 0.4% faster", function(tally)
  local device, rabi, odd = random_device(60e-6), between(4e6, 12e6), math.random(3)
  local fit = assert(qhi.identify(lists.map({ 1, 2, 3 }, function(k)
    return experiments.scan("rabi", { rabi = rabi * (k == odd and 1.004 or 1) }, 1e-6, 50, device)
  end), { protocol = "rabi", threads = 1 }))
  local said = messages(fit, "poor_fit")
  tally.caught("that one is named", said:find("data set " .. odd))
  tally.alarm("another is named in its place", said:find "data set" and not said:find("data set " .. odd))
end, RUNS // 2)

---@param device table
---@param last number
---@param prior qhi.Fit?
---@return qhi.Fit
local function fit_t1(device, last, prior)
  return (assert(
    qhi.identify(experiments.scan("t1", {}, last, 30, device), { protocol = "t1", prior = prior, threads = 1 })))
end

case("A short T1 scan, with the readout of a Rabi scan as its prior", function(tally)
  local device = random_device(60e-6)
  local earlier = assert(qhi.identify(experiments.scan("rabi", { rabi = between(4e6, 12e6) }, 1e-6, 50, device),
    { protocol = "rabi", threads = 1 }))
  local fit = fit_t1(device, 70e-6, earlier)
  tally.interval("T1", 1 / device.relaxation, fit.coherence[1].t1 or 0, fit.coherence[1].t1_error or 0)
  predict_one(tally, fit, "t1", {}, 200e-6, device)
  tally.alarm("runs that warn", fit.warnings[1])
end)

case("An echo, with a T1 scan as its prior", function(tally)
  local device = random_device(60e-6)
  local fit = assert(qhi.identify(experiments.scan("echo", {}, 100e-6, 30, device),
    { protocol = "echo", prior = fit_t1(device, 250e-6), threads = 1 }))
  tally.interval("derived: 1/T2 - 1/2T1", device.dephasing,
    fit:derive(function(p) return 1 / p.t2[1] - 0.5 / p.t1[1] end))
  tally.alarm("runs that warn", fit.warnings[1])
end)

case("A Rabi frequency with a prior, right or 5 sigma wrong", function(tally)
  local rabi = between(4e6, 12e6)
  local counts = experiments.scan("rabi", { rabi = rabi }, 1e-6, 50, random_device(60e-6))
  local function fit_with(prior)
    return assert(qhi.identify(counts, { protocol = "rabi", set = { rabi = prior }, threads = 1 }))
  end
  local sigma = fit_with().errors.rabi
  local right = fit_with { rabi + sigma * gaussian(), sigma }
  tally.interval("right: the frequency", rabi, right.terms.rabi, right.errors.rabi)
  tally.alarm("right: runs that warn", right.warnings[1])
  -- Sigma is that of the difference between the prior and what the data alone give.
  local wrong = fit_with { rabi + (2 * math.random(2) - 3) * 5 * math.sqrt(2) * sigma, sigma }
  tally.caught("wrong: it is named", messages(wrong, "contradicted_prior"):find "rabi")
end)

case("A T1 scan whose prior is 5 sigma wrong", function(tally)
  local device = random_device(60e-6)
  local earlier = fit_t1(device, 250e-6)
  for _, name in ipairs { "relaxation", "1 as 0" } do
    local entry =
      assert(lists.find(earlier.full_covariance.nuisance, function(one) return (one.part or one.name) == name end))
    local moved = entry.value + 5 * math.sqrt(2) * entry.error
    local today =
      lists.merged(device, entry.part and { readout = { device.readout[1], moved } } or { relaxation = moved })
    tally.caught(name .. ": it is named", messages(fit_t1(today, 250e-6, earlier), "contradicted_prior"):find(name))
  end
end)

---@param tally Tally
---@param budget qhi.Budget
---@param truth number the infidelity of the twin's own channel
local function judge_budget(tally, budget, truth)
  local sum = budget.decay.value + budget.leakage.value
    + lists.sum(lists.keys(budget.terms), function(word) return budget.terms[word].value end)
  tally.alarm("the parts miss the twin's infidelity by over a tenth", math.abs(sum / truth - 1) > 0.1)
  tally.interval("the infidelity", truth, budget.infidelity.value, budget.infidelity.error or 0)
end

case("The budget of a fast X gate on three levels", function(tally)
  local function drive(q, p, time)
    return { q.evolve(time, { X = TAU * p.rabi / 2, K = TAU * p.anharmonicity }) }
  end
  local function script(q)
    return q.protocol { levels = { 3 }, columns = { time = "s" },
      parameters = { rabi = { 20e6, 50e6, unit = "Hz" }, anharmonicity = { -250e6, -150e6, unit = "Hz" } },
      steps = function(p, row) return drive(q, p, row.time) end }
  end
  local values, device = { rabi = between(25e6, 45e6), anharmonicity = between(-240e6, -160e6) }, random_device(2e-6)
  device.readout = { { 0.97, 0.05, 0.02 }, { 0.02, 0.93, 0.08 }, { 0.01, 0.02, 0.9 } }
  -- A scan from |0> alone hardly reaches level 2, and leaves the anharmonicity with rivals.
  local rows, time = experiments.times(200e-9, 120), between(0.95, 1.05) * 0.5 / values.rabi
  rows = lists.joined(rows, lists.map(rows, function(row) return { time = row.time, probe = "Z-" } end))
  local fit = assert(qhi.identify(twin.sample(rows, twin.chances(script(twin.qhi), values, rows, device), 20000),
    { protocol = script(qhi), threads = 1 }))
  judge_budget(tally, assert(fit:budget("x", { steps = function(p) return drive(qhi, p, time) end })),
    experiments.infidelity({ 3 }, function(q, p) return drive(q, p, time) end, twin.qhi.apply "x", values,
      lists.merged(device, { readout = false })))
end, RUNS // 4)

case("The budget of a cross-resonance gate, from tomography at three times", function(tally)
  local H = { ZX = math.pi / 4 + between(-0.05, 0.05), IX = between(-0.05, 0.05), ZZ = between(0.02, 0.06) }
  local device = { relaxation = { between(0.005, 0.02), between(0.005, 0.02) }, dephasing = between(0.005, 0.02) }
  local rows = twin.grid({ "probe", { "Z+Z+", "Z-Z+", "X+Z-", "Y+X+", "X-Y+", "Z-X-" } },
    { "setting", { "ZZ", "XX", "YY", "ZY", "XZ" } }, { "time", { 1, 2, 5 } })
  local waits = { qubits = 2, steps = function(_, row) return { twin.qhi.evolve(row.time, H) } end }
  local counts =
    twin.sample(rows, twin.chances(waits, {}, rows, lists.merged(device, { readout = { 0.02, 0.05 } })), 20000)
  local fit = assert(qhi.identify(counts, { terms = { "ZX", "IX", "ZZ" }, reference = H, threads = 1 }))
  judge_budget(tally, assert(fit:budget { ZX = math.pi / 4 }),
    experiments.infidelity({ 2, 2 }, function(q) return { q.evolve(1, H) } end, twin.qhi.apply { ZX = -math.pi / 4 },
      {},
      device))
end, RUNS // 4)
