---@meta
-- The part of qhi.core for counts of any width and the local method.

---@class qhi.Core
---@field chip_counts fun(qubits: integer): qhi.Counts
---@field chip_add fun(to: qhi.Counts, probe: string, setting: string, time: number, seen: table)
---@field chip_circuit fun(counts: qhi.Counts, index: integer): qhi.Circuit?
---@field chip_write_rows fun(counts: qhi.Counts, index: integer, prefix: string, row: integer): string?, integer?
---@field chip_survey fun(counts: qhi.Counts): number[], integer, integer, number
---@field chip_random_circuit fun(qubits: integer, each: integer, seed: integer, index: integer): qhi.Circuit
---@field chip_widen fun(counts: qhi.Counts): qhi.Counts
---@field chip_read_table fun(text: string|qhi.Bytes, layout: table, counts: qhi.Counts): qhi.TableFindings
local core = {}

---@param of qhi.Counts
---@param probe string
---@param setting string
---@param time number
---@param with_outcomes boolean?
---@return number? shots
---@return table<string, number>? seen
function core.chip_get(of, probe, setting, time, with_outcomes) end

---@param to qhi.Counts
---@param probe string
---@param setting string
---@param time number
---@param bytes string|qhi.Bytes
---@param array table<"offset"|"shots"|"shot_stride"|"bit_stride"|"item"|"lowest_byte", integer>
function core.chip_add_bytes(to, probe, setting, time, bytes, array) end

---@param counts qhi.Counts
---@param words qhi.ChipWord[]
---@param parameters integer of H
---@param edges integer[] a, b, a, b, ... with each a below its b
---@param unit number of time
---@param threads integer?
---@return qhi.ChipCore
function core.chip_problem(counts, words, parameters, edges, unit, threads) end

---@param to qhi.Counts
---@param words qhi.ChipWord[] of Z and ZZ
---@param noise number[] seven for each qubit, then the offset
---@param seed integer
---@param circuits qhi.Circuit[]
function core.chip_sample_idle(to, words, noise, seed, circuits) end

---@alias qhi.ConeSizes { words: integer, links: integer, most_words: integer, time_that_fits: number? }

---@class qhi.SiteLoss
---@field loss number
---@field mean number
---@field variance number

---@class qhi.ChipVerdict: qhi.SiteLoss
---@field fitted number
---@field variances number[] of each parameter, then of each qubit's 1 / T2
---@field sites qhi.SiteLoss[]

---@class qhi.ChipGoal one run of Levenberg-Marquardt. Its lists are by parameter
---@field start number[]
---@field free boolean[]
---@field centre number[] of the Gaussian priors
---@field stiffness number[] one over their variances
---@field longest number[] steps
---@field time number up to which the circuits count
---@field cut number
---@field finer number? a factor by which to tighten the cut of the slopes
---@field reuse number the share of a longest step over which slopes are kept
---@field keeps_slopes boolean? from the last run, which had the same parameters free
---@field weighs_by_prediction boolean? and not by the counts
---@field most integer evaluations

---@class qhi.ChipStep
---@field from number[] the best point so far
---@field to number[] the next to try
---@field loss number at the first, with the priors
---@field has_new_slopes boolean
---@field predicted qhi.ConeSizes
---@field linearised qhi.ConeSizes

---@class qhi.ChipCore
---@field predict fun(self: qhi.ChipCore, values: number[], longest: number, cut: number): qhi.ConeSizes
---@field try_cut fun(self: qhi.ChipCore, cut: number): qhi.ConeSizes of the widest observable alone
---@field means fun(self: qhi.ChipCore, site: integer): number[], number[] predicted and seen
---@field probe_agreement fun(self: qhi.ChipCore, reversed: boolean): number sigmas
---@field want_pulses fun(self: qhi.ChipCore, wanted: boolean) for slopes by their errors, from the next prediction on
---@field weigh fun(self: qhi.ChipCore, from_prediction: boolean)
---@field loss fun(self: qhi.ChipCore): number
---@field linearise fun(self: qhi.ChipCore, free: boolean[], cut: number, least_turn: number): qhi.ConeSizes
---@field start fun(self: qhi.ChipCore, goal: qhi.ChipGoal)
---@field step fun(self: qhi.ChipCore, slope_cut: number, least_turn: number): qhi.ChipStep?
---@field variances fun(self: qhi.ChipCore, stiffness: number[]): number[]
---@field judge fun(self: qhi.ChipCore, stiffness: number[], planned: boolean?): qhi.ChipVerdict
---@field screen fun(self: qhi.ChipCore, words: qhi.ChipWord[], cut: number, least_turn: number): number[]
---@field close fun(self: qhi.ChipCore)

return core
