---@meta
-- The part of qhi.core for counts and the bulk readers.

---@class qhi.Core
---@field counts fun(probes: qhi.Probes, measure: qhi.Measure, fractional: boolean?, exact: boolean?): qhi.Counts
---@field counts_add fun(to: qhi.Counts, probe: string, setting: string, time: number, seen: table): true
---@field counts_get fun(of: qhi.Counts, probe: string, setting: string, time: number): qhi.Outcomes?, number?, number?
---@field counts_leaks fun(counts: qhi.Counts, time: number?): number[]?, number[]?, number?, number?
---@field counts_circuit fun(counts: qhi.Counts, index: integer, next_empty: boolean?): qhi.Circuit?, integer?, number?
---@field counts_times fun(counts: qhi.Counts, totals: boolean?): number[], number[], number[]
---@field counts_kind fun(counts: qhi.Counts): boolean, boolean, integer, integer
---@field resample fun(counts: qhi.Counts, seed: integer): qhi.Counts
---@field decode fun(bytes: string|qhi.Bytes): string|qhi.Bytes
---@field write_table fun(counts: qhi.Counts, index: integer): string, integer
---@field counts_copy fun(into: qhi.Counts, from: qhi.Counts, times: table<number, number>, how: table): integer
---@field read_json fun(text: string|qhi.Bytes, most_bytes: integer, skipped: string?, mode: string?): any, boolean
---@field table_from_columns fun(header: string, columns: any[], length: integer): string
---@field holds_tables fun(column: any[], length: integer): boolean
---@field table_line fun(text: string|qhi.Bytes, offset: integer): string?, boolean?, integer?
---@field table_fields fun(line: string, delimiter: string): string[]?, boolean?
---@field table_rows fun(text: string|qhi.Bytes, rows: qhi.Rows, most: integer): string[][]
---@field table_labels fun(text: string|qhi.Bytes, rows: qhi.Rows, source: qhi.LabelSource, most: integer): string[]
---@field table_index fun(text: string|qhi.Bytes, rows: qhi.Rows, source: qhi.LabelSource): qhi.TableIndex
---@field table_distinct fun(text: string|qhi.Bytes, rows: qhi.Rows, source: qhi.LabelSource): integer
---@field table_agreement fun(text: string|qhi.Bytes, layout: qhi.Layout, grouping: qhi.Grouping): qhi.Comparison
---@field table_cell fun(label: string): string
---@field matrix_bytes fun(a: qhi.Matrix): string
local core = {}

---@class qhi.LabelSource one column, several that are joined, or a constant
---@field columns integer[]?
---@field constant string?
---@field dictionary table<string, string>? from a label as it is written to qhi's own spelling

---@class qhi.Rows where a table's rows lie, and which to read
---@field delimiter string
---@field offset integer of the first
---@field line integer of the first
---@field header string[]
---@field unit string? that a comment gives
---@field selectors qhi.LabelSource[] a row is read if each one's label is in its dictionary
---@field spans string? of an index: only these rows are looked at
---@field intact integer? as that index found it

---@class qhi.TableIndex the different labels of a column, in the order of the rows
---@field [integer] string
---@field spans table<string, string> where each one's rows lie
---@field intact integer
---@field fault qhi.TableFault?

---@class qhi.Layout: qhi.Rows see src/formats/table.h
---@field form "counts"|"fractions"|"expectations"|"shots"|"readings"
---@field calibration_points integer?
---@field time qhi.LabelSource?
---@field coordinates qhi.LabelSource[]? in place of the time, each with its `name`, and `is_text` if it is no number
---@field probe qhi.LabelSource
---@field setting qhi.LabelSource?
---@field outcome qhi.LabelSource?
---@field shots qhi.LabelSource?
---@field values { column: integer, setting: string?, outcome: string? }[]
---@field watched integer[]
---@field whole number?
---@field given_time number?
---@field needed integer
---@field lead integer
---@field rest boolean?
---@field row_is_circuit boolean?
---@field fractional boolean?
---@field whole_outcomes boolean?
---@field zeros_kept boolean? some outcome starts with 0, so on a chip a short one has lost something else
---@field projector_bases boolean? these three are Lua's own
---@field notes string[]
---@field doubts string[]

---@alias qhi.Grouping { kept: integer[], group: integer[], bits: integer, stride: integer } see table_agreement.h
---@alias qhi.Pearson { value: number, mean: number, variance: number }

---@class qhi.Comparison
---@field tests qhi.Pearson[]
---@field shots number
---@field compared_shots number
---@field compared_groups integer
---@field labels integer
---@field lone_labels integer

---@alias qhi.TableFault { code: string, message: string, line: integer, row: string[] }

---@class qhi.TableFindings
---@field fault qhi.TableFault?
---@field rows integer
---@field filled integer
---@field last_circuit integer from 0
---@field intact integer
---@field unended_line integer
---@field varies boolean[]
---@field checked integer
---@field missed integer
---@field missed_line integer
---@field missed_share number
---@field missed_shots number
---@field usual_shots number? of all circuits but the last row's, if that has no line end and they are alike
---@field last_shots number?

---@param text string|qhi.Bytes decoded
---@param layout qhi.Layout
---@param into qhi.Counts
---@return qhi.TableFindings
function core.read_table(text, layout, into) end

---@alias qhi.AddReading fun(index: integer, numbers: number[], shots: number, is_calibration: boolean)

---Either function may give nil, a message and a code, which become the fault.
---@param text string|qhi.Bytes decoded
---@param layout qhi.Layout
---@param enter fun(point: any[], probe: string, setting: string, time: number): integer? the index of the circuit
---@param add fun(index: integer, outcome: string, count: number)|qhi.AddReading
---@return qhi.TableFindings
function core.read_table_by(text, layout, enter, add) end

---@param bytes string|qhi.Bytes
---@param offset integer
---@param kind string NumPy's letter
---@param item_size integer
---@param swapped boolean
---@param fortran boolean
---@param shape integer[]
---@return qhi.Matrix
function core.array_to_matrix(bytes, offset, kind, item_size, swapped, fortran, shape) end

---@param bytes string|qhi.Bytes
---@param offset integer
---@param kind string
---@param item_size integer
---@param swapped boolean
---@param fortran boolean
---@param shape integer[]
---@param plan qhi.Plan
---@return qhi.Counts
function core.array_to_counts(bytes, offset, kind, item_size, swapped, fortran, shape, plan) end

return core
