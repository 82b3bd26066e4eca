-- What a figure must keep to. One that does not is printed, and fails the run at its end.
local limits = { broken = 0 }

---@param title string
---@param value number
---@param least number
---@param most number
function limits.within(title, value, least, most)
  if value ~= value or value < least or value > most then
    limits.broken = limits.broken + 1
    print(("FAILED: %s is %.4g, outside %.4g to %.4g"):format(title, value, least, most))
  end
end

---A count of rare faults may pass its Poisson mean by three sigmas.
---@param title string
---@param count number
---@param runs number
---@param rate number
function limits.rare(title, count, runs, rate)
  limits.within(title, count, 0, rate * runs + 3 * math.sqrt(rate * runs))
end

---The share of 95% intervals that hold may miss by three binomial sigmas, and by a point for their correlation.
---@param title string
---@param held number
---@param intervals number
function limits.coverage(title, held, intervals)
  local margin = 0.01 + 3 * math.sqrt(0.95 * 0.05 / intervals)
  limits.within(title .. ": coverage", held / intervals, 0.95 - margin, 0.95 + margin)
end

return limits
