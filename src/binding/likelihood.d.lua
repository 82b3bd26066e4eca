---@meta
-- The part of qhi.core for the simulator and the likelihood.

---@alias qhi.Parameters qhi.Matrix|number[] a dense H, or the values of named terms
---@alias qhi.Misfit { deviance: number, mean: number, variance: number, fitted: integer, worst: qhi.Circuit[] }

---@class qhi.Fitter
---@field set fun(self: qhi.Fitter, H: qhi.Parameters, noise: number[], held: boolean[])
---@field get fun(self: qhi.Fitter): qhi.Point
---@field smooth fun(self: qhi.Fitter, last_time: number, blur: number, floor: number)
---@field start fun(self: qhi.Fitter, rough: boolean?, tolerance: number, most_evaluations: integer)
---@field step fun(self: qhi.Fitter): boolean, number
---@field evaluate fun(self: qhi.Fitter): number, qhi.Parameters, number[]
---@field test fun(self: qhi.Fitter): qhi.Misfit
---@field can_inform fun(self: qhi.Fitter): true
---@field inform fun(self: qhi.Fitter, anew: boolean, accuracy: number?): number
---@field covariance fun(self: qhi.Fitter, held: boolean[]?, terms: boolean[]?): qhi.Matrix, number[], table, qhi.Matrix

---It is driven as a qhi.Fitter is, but `evaluate` gives the loss alone, and `start` takes a tether last.
---@class qhi.Device: qhi.Fitter
---@field foresee fun(self: qhi.Device, held: boolean[]): number[], boolean[], number[]
---@field slopes fun(self: qhi.Device): number[], qhi.Matrix
---@field jacobian fun(self: qhi.Device): qhi.Matrix
---@field scatter fun(self: qhi.Device): number[]

---@alias qhi.Sum { [integer]: string, weights: number[]? } words, whose weights are 1 unless given
---@alias qhi.Sums { [integer]: qhi.Sum, known: qhi.Sum? } one for each parameter

---One way in which a device departs from a plain one; see src/device/dials.h.
---@class qhi.Knob
---@field kind "delay"|"dissipator"|"mixture"|"flip"|"angle"|"phase"|"confusion"
---@field lower number
---@field upper number
---@field qubit integer? of a flip, an angle or a phase
---@field pairs { [1]: string, [2]: string, [3]: qhi.Complex }[]? of a dissipator: P, Q and their weight
---@field words qhi.Sum? of a mixture, with its `nodes` and their `weights`
---@field nodes number[]?
---@field weights number[]?
---@field mask integer? of a confusion: the bits that are read as `to` in place of `from`
---@field from integer?
---@field to integer?

---@alias qhi.Blueprint { words: qhi.Sums?, series: boolean?, knobs: qhi.Knob[] }
---@alias qhi.Peak { frequency: number, power: number }
---@alias qhi.Trace { probe: string, setting: string, shots: number, length: integer, peaks: qhi.Peak[] }
---@alias qhi.Survey { probes: integer, prepared: integer[], read: integer[] }

---@class qhi.Core
---@field level_errors fun(H: qhi.Matrix, covariance: qhi.Matrix): number[]
---@field coverage fun(counts: qhi.Counts): number
---@field survey fun(counts: qhi.Counts): qhi.Survey
---@field traces fun(counts: qhi.Counts, most: integer, highest_frequency: number?): qhi.Trace[], integer
---@field device fun(counts: qhi.Counts, blueprint: qhi.Blueprint, time_unit: number, threads: integer?): qhi.Device
local core = {}

---@param source qhi.Plan|qhi.Counts
---@param words qhi.Sums?
---@param H qhi.Parameters?
---@param kraus qhi.Matrix[]?
---@param noise number[]
---@param seed integer
---@param exact boolean?
---@param threads integer?
---@return qhi.Counts
function core.simulate(source, words, H, kraus, noise, seed, exact, threads) end

---@param counts qhi.Counts
---@param words qhi.Sums?
---@param on_state_vectors boolean
---@param time_unit number
---@param threads integer?
---@param knobs qhi.Knob[]? a delay and flips, beside a dense H
---@return qhi.Fitter
function core.fitter(counts, words, on_state_vectors, time_unit, threads, knobs) end

---@param jacobians qhi.Matrix[] one for each guess
---@param in_hand qhi.Matrix[] informations, or none
---@param held boolean[]
---@param weights number[]
---@param costs number[]
---@param budget number
---@param even_share number
---@return number[] shots
---@return number[] variances
---@return number[] even_variances
function core.share_shots(jacobians, in_hand, held, weights, costs, budget, even_share) end

---@param source qhi.Plan|qhi.Counts
---@param blueprint qhi.Blueprint
---@param H qhi.Parameters
---@param noise number[]
---@param time_unit number
---@param threads integer?
---@return qhi.Counts exact
function core.predict(source, blueprint, H, noise, time_unit, threads) end

return core
