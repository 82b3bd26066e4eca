---@meta
-- The part of qhi.core for the simulator and the likelihood.

---@alias qhi.Parameters qhi.Matrix|number[] a dense H, or the values of named terms
---@alias qhi.Sum { [integer]: string, weights: number[]? } words, whose weights are 1 unless given
---@alias qhi.Sums { [integer]: qhi.Sum, known: qhi.Sum? } one for each parameter

---@class qhi.CoreOperator
---@class qhi.Experiment the circuits of a data set
---@class qhi.Observation what came back from them

---@class qhi.CoreProgram
---@field reach fun(self, values: number[], widths: number[], sequences: integer[]): number[], number[]
---@field node_values fun(self, values: number[]): number[]
---@field is_shaped fun(self): boolean

---@alias qhi.Sandwich { left: qhi.CoreOperator?, right: qhi.CoreOperator?, weight: qhi.Complex } left rho right^dagger

---What acts in every evolution, times a parameter. Here and below, a parameter is named by its index in the table.
---@class qhi.Background
---@field parameter integer 0 for a factor of 1
---@field hamiltonian qhi.CoreOperator?
---@field sandwiches qhi.Sandwich[]?

---@class qhi.DeviceSite
---@field flip integer?
---@field angle integer?
---@field phase integer?
---@field misreadings { parameter: integer, from: integer, to: integer }[]

---@class qhi.DeviceSpecification
---@field experiment qhi.Experiment
---@field observation qhi.Observation?
---@field depolarizing integer?
---@field decay integer?
---@field backgrounds qhi.Background[]
---@field words qhi.Sums? of each background, for the engine that diagonalises H
---@field series boolean? for the one that applies those words to state vectors
---@field mixtures { parameter: integer, variance: integer, nodes: number[], weights: number[] }[]
---@field confusions { parameter: integer, mask: integer, from: integer, to: integer }[]
---@field sites qhi.DeviceSite[]
---@field channels integer? of a signal
---@field levels integer[]? what each outcome gives in each channel
---@field slices integer of a shaped step
---@field cost number? of one evaluation, which decides whether threads pay

---@class qhi.Prior
---@field parameters integer[]
---@field means number[]
---@field precision qhi.Matrix
---@field is_given boolean? by the user, and not by a script

---The free parameters have places: first the `leading` ones of the table, and then those that `free` lists.
---@class qhi.LikelihoodOptions
---@field parameters qhi.Parameter[]
---@field leading integer
---@field free integer[]
---@field threads integer?
---@field sets qhi.DeviceSpecification[]?
---@field priors qhi.Prior[]?

---@class qhi.AdjointOptions: qhi.LikelihoodOptions
---@field counts qhi.Counts
---@field noise integer[] depolarizing, decay, two misreadings for each qubit, the delay, the flips; 0 for none
---@field words qhi.Sums?
---@field series boolean?
---@field time_unit number
---@field has_delay boolean?
---@field has_flips boolean?

---@alias qhi.CoreMisfit { deviance: number, mean: number, variance: number, worst: table[] }

---@class qhi.Inverse each list is by place
---@field sigmas number[]
---@field undetermined boolean[]
---@field steps number[] of Newton's method
---@field rank integer
---@field covariance qhi.Matrix of the block that was asked for

---@class qhi.CoreInformation
---@field inverse fun(self, held: boolean[], first: integer?, last: integer?, precisions: number[]?): qhi.Inverse
---@field slopes fun(self): number[], qhi.Matrix the gradient and the information

---See likelihood.c for what each method gives.
---@class qhi.Likelihood
---@field loss fun(self, x: number[], view: qhi.View, with_gradient: boolean?): number, number[]?
---@field start fun(self, x: number[], stage: qhi.Stage)
---@field step fun(self): boolean, number
---@field point fun(self): qhi.Maximum
---@field check_information_size fun(self): true
---@field inform fun(self, x: number[], view: qhi.View): qhi.CoreInformation
---@field test fun(self, x: number[], view: qhi.View): qhi.CoreMisfit[], qhi.CoreInformation?
---@field scatter fun(self, x: number[], view: qhi.View, information: qhi.CoreInformation, held: boolean[]): number[]
---@field trends fun(self, x: number[], view: qhi.View, times: (number[]|false)[]): number[][]
---@field predict fun(self, x: number[], view: qhi.View, set: integer): number[], integer, qhi.Matrix
---@field weighted_rows fun(self, x: number[], view: qhi.View, set: integer): number[], integer, qhi.Matrix
---@field fill fun(self, x: number[], view: table, blank: qhi.Counts)
---@field effort fun(self, set: integer): number, integer

---@alias qhi.Peak { frequency: number, power: number }
---@alias qhi.Trace { probe: string, setting: string, shots: number, length: integer, peaks: qhi.Peak[] }
---@alias qhi.Survey { probes: integer, prepared: integer[], read: integer[] }

---@class qhi.Core
---@field solve_each fun(copies: qhi.Likelihood[], starts: number[][], looks_ahead: boolean?): qhi.Point[]
---@field level_errors fun(H: qhi.Matrix, covariance: qhi.Matrix): number[]
---@field coverage fun(counts: qhi.Counts): number
---@field survey fun(counts: qhi.Counts): qhi.Survey
---@field traces fun(counts: qhi.Counts, most: integer, highest_frequency: number?): qhi.Trace[], integer
---@field operator fun(levels: integer[], products: table[]): qhi.CoreOperator, number
---@field program fun(program: qhi.Program, operators: qhi.CoreOperator[], values: number[]): qhi.CoreProgram
---@field experiment fun(fields: table): qhi.Experiment
---@field observation fun(fields: table): qhi.Observation
---@field likelihood fun(options: qhi.LikelihoodOptions): qhi.Likelihood, integer
---@field adjoint_likelihood fun(options: qhi.AdjointOptions): qhi.Likelihood, integer
---@field blank_counts fun(source: qhi.Plan|qhi.Counts): qhi.Counts
---@field multinomials fun(probabilities: number[], shots: number[], seed: integer): number[]
---@field coefficients_to_matrix fun(coefficients: number[], dimension: integer): qhi.Matrix
---@field matrix_to_coefficients fun(H: qhi.Matrix): number[]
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

---@param jacobians qhi.Matrix[] one for each guess
---@param in_hand qhi.Matrix[] informations, or none
---@param held boolean[]
---@param weights number[]
---@param costs number[]
---@param budget number
---@param even_share number
---@param terms integer
---@param directions qhi.Matrix[]? a column of slopes for each weight; without them the weights are of the terms
---@return number[] shots
---@return number[] variances
---@return number[] even_variances
function core.share_shots(jacobians, in_hand, held, weights, costs, budget, even_share, terms, directions) end

return core
