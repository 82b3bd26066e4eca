---@meta qhi.core
-- What the C code exports. The module is private; the methods of its matrices and measurements are public.
-- A failure is raised, as base/failure.lua describes.

---@class qhi.Matrix
---@operator add(qhi.Matrix): qhi.Matrix
---@operator sub(qhi.Matrix): qhi.Matrix
---@operator mul(qhi.Matrix|qhi.Complex): qhi.Matrix
---@operator div(qhi.Complex): qhi.Matrix
---@operator unm: qhi.Matrix
---@field get fun(self: qhi.Matrix, row: integer, column: integer?): number, number
---@field size fun(self: qhi.Matrix): integer, integer
---@field column fun(self: qhi.Matrix, index: integer): qhi.Matrix
---@field transpose fun(self: qhi.Matrix): qhi.Matrix
---@field dagger fun(self: qhi.Matrix): qhi.Matrix
---@field conj fun(self: qhi.Matrix): qhi.Matrix
---@field kron fun(self: qhi.Matrix, other: qhi.Matrix): qhi.Matrix
---@field trace fun(self: qhi.Matrix): number, number
---@field vec fun(self: qhi.Matrix): qhi.Matrix
---@field unvec fun(self: qhi.Matrix, rows: integer?): qhi.Matrix
---@field norm fun(self: qhi.Matrix): number
---@field totable fun(self: qhi.Matrix): { re: number[][], im: number[][] }

---@class qhi.Measure
---@field outcomes fun(self: qhi.Measure, setting: string): string[]

---@class qhi.Bytes
---@operator len: integer
---@field sub fun(self: qhi.Bytes, first: integer, last: integer): string

---@class qhi.Regression
---@field add fun(self: qhi.Regression, counts: qhi.Counts): true
---@field finish fun(self: qhi.Regression): qhi.Propagator

---@class qhi.Core
---@field extend fun(class: string, to_text: fun(self: any): string): table
---@field failure_class fun(): table
---@field fields fun(object: any): table
---@field precedes fun(a: string, b: string): boolean
---@field format_number fun(value: number): string
---@field parse_number fun(digits: string): number?
---@field use_portable_kernels fun(portable: boolean)
---Matrices
---@field matrix fun(rows: qhi.Complex[][]|qhi.Complex[]): qhi.Matrix?, string?
---@field identity fun(dimension: integer): qhi.Matrix
---@field gaussian fun(rows: integer, columns: integer, seed: integer): qhi.Matrix
---@field inner fun(a: qhi.Matrix, b: qhi.Matrix): number, number
---@field join_columns fun(parts: qhi.Matrix[]): qhi.Matrix
---@field partial_trace fun(a: qhi.Matrix, before: integer, traced: integer): qhi.Matrix
---@field reshuffle fun(process: qhi.Matrix, order: string): qhi.Matrix
---@field eigh fun(a: qhi.Matrix): number[], qhi.Matrix
---@field svd fun(a: qhi.Matrix): qhi.Matrix, number[], qhi.Matrix
---@field schur fun(a: qhi.Matrix): qhi.Matrix, qhi.Matrix
---@field propagator fun(H: qhi.Matrix, time: number): qhi.Matrix
---@field compose fun(vectors: qhi.Matrix, values: number[]): qhi.Matrix
---Terms
---@field is_term fun(name: string, dimension: integer): boolean
---@field term_names fun(dimension: integer): table<integer, string>
---@field terms_to_matrix fun(terms: qhi.Terms, dimension: integer): qhi.Matrix
---@field matrix_to_terms fun(H: qhi.Matrix, with_identity: boolean?): qhi.Terms
---Probes, measurements and plans
---@field product_probes fun(qubits: integer, four: boolean?): qhi.Probes
---@field natural_probes fun(dimension: integer, minimal: boolean): qhi.Probes
---@field own_probes fun(dimension: integer, labels: string[], factors: qhi.Matrix[]): qhi.Probes
---@field cube_measure fun(qubits: integer): qhi.Measure
---@field own_measure fun(d: integer, outcomes: string[], F: qhi.Matrix[], labels: string[], sizes: table): qhi.Measure
---@field sets_from_labels fun(probe: string, setting: string): qhi.Probes, qhi.Measure
---@field probe_label fun(probes: qhi.Probes, index: integer): string
---@field probe_factor fun(probes: qhi.Probes, label: string): qhi.Matrix
---@field setting_label fun(measure: qhi.Measure, index: integer): string
---@field effect_factor fun(measure: qhi.Measure, setting: string, outcome: integer): qhi.Matrix
---@field reads_bits fun(measure: qhi.Measure): boolean
---@field listed_plan fun(probes: qhi.Probes, of: qhi.Measure, times: number[], most: integer[], rows: table): qhi.Plan
---@field plan_circuit fun(plan: qhi.Plan, index: integer): qhi.Circuit?
---Tomography
---@field regress fun(counts: qhi.Counts, time: number, threads: integer?): table<string, qhi.Matrix>
---@field process_matrix fun(probes: qhi.Probes, labels: string[], states: qhi.Matrix[]): qhi.Matrix
---@field rank_one fun(process: qhi.Matrix): qhi.Matrix
---@field polar fun(a: qhi.Matrix): qhi.Matrix
---@field schur_log fun(U: qhi.Matrix, t: number, near: qhi.Matrix?, k: integer): qhi.Matrix, number, table, qhi.Matrix
---@field join_times fun(H: qhi.Matrix, unitaries: qhi.Matrix[], times: number[], weights: number[]): qhi.Matrix, number
---@field tso fun(counts: qhi.Counts, time: number, threads: integer?): qhi.Propagator
---@field regression fun(plan: qhi.Plan, threads: integer?): qhi.Regression
---@field project_state fun(state: qhi.Matrix): qhi.Matrix
---@field likeliest_state fun(counts: qhi.Counts, time: number, probe: string, start: qhi.Matrix): qhi.Matrix
local core = {}

---@param probes qhi.Probes
---@param measure qhi.Measure
---@param times number[] ascending
---@param shots integer[]
---@param sample integer or 0
---@param seed integer
---@param only_probe integer?
---@param probe_labels string[]?
---@param setting_labels string[]?
---@return qhi.Plan
function core.plan(probes, measure, times, shots, sample, seed, only_probe, probe_labels, setting_labels) end

return core
