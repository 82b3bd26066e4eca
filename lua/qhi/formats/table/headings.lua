-- What the heading of a column says that it holds.
local lists = require "qhi.base.lists"
local spellings = require "qhi.formats.spellings"
local units = require "qhi.base.units"

local headings = {}

---@class qhi.Heading
---@field text string as it is written
---@field name string in lower case, with spaces between its words, and without its unit
---@field ranks table<string, integer> the roles that it could have; the lowest rank gets a role
---@field part boolean? one of several, such as prep_q0, whose cells are joined
---@field unit string? as it is written
---@field percent boolean
---@field family string? it holds numbers for the `label` in its name, as do others of this family
---@field label string?
---@field kind "count"|"probability"|"expectation"|"projector"|nil of that family
---@field reading string? the part of a reading that it could be, such as "I" or "error"
---@field reading_rank integer?
---@field is_own boolean? it is an outcome of the user's own measurement
---@field role string? the heading that the user gave it
---@field label_beside string? its label on a second line of headings
---@field dropped boolean? the user has said that it has no role
---@field given boolean? the user has said what it holds

headings.GIVEN, headings.EXACT, headings.USUAL, headings.DOUBTFUL = 0, 1, 2, 3

-- For each role: qhi's own name, the usual ones, and those that often mean something else.
local NAMES = {
  time = { "time",
    "t,times,tau,\u{3c4},delay,delays,delay time,wait,wait time,waiting time,idle time,evolution time,t evol,"
    .. "free evolution time,interaction time,hold time,gate time,pulse time,pulse length,pulse duration,pulse width,"
    .. "drive time,drive duration,gate duration,gate length",
    "duration,durations,length,width,depth,xval,controlled variable" },
  probe = { "probe",
    "probes,prep,preparation,prepared,prep state,prepared state,state prep,input,input state,initial,initial state,"
    .. "init,init state,in,state in",
    "state" },
  setting = { "setting",
    "settings,basis,bases,axis,meas basis,measurement basis,measure basis,meas setting,measurement setting,meas axis,"
    .. "measurement axis,readout basis,observable,pauli,operator,projector,projection,analyzer,analyser",
    "meas,measure,measurement,output,out" },
  outcome = { "outcome",
    "outcomes,result,results,bitstring,bit string,bitstrings,bits,bit,measured,measured state,memory",
    "state,readout,measurement,output,final state,q,m" },
  count = { "count",
    "counts,n counts,num counts,raw count,raw counts,coincidences,coincidence,coincidence counts,cc,occurrences,clicks,"
    .. "hits,events",
    "n,number,frequency,freq,value" },
  probability = { "probability", "probabilities,prob,probs,population,pop,fraction,percent,percentage", "p" },
  expectation = { "expectation", "expectations,expectation value,expval,exp val,expect", "ev,exp" },
  shots = { "shots", "n shots,nshots,num shots,number of shots,total shots,shot count,total,total counts,count total",
    "n,n total,sum,trials,samples,averages,reps,repetitions" },
  unit = { "unit", "units,time unit,time units", "" },
}

local RANKS = {}
for role, by_rank in pairs(NAMES) do
  for rank, listed in ipairs(by_rank) do
    for name in listed:gmatch "[^,]+" do
      RANKS[name] = RANKS[name] or {}
      RANKS[name][role] = rank
    end
  end
end

-- The same for the parts of a reading, which are looked for only where there are no counts.
local READING_NAMES = {
  signal = { "signal",
    "voltage,volts,mean signal,average signal,averaged signal,avg signal,signal mean,normalised signal,"
    .. "normalized signal,norm signal,readout signal,readout voltage,fluorescence,contrast",
    "state" },
  error = { "error", "errors,err,signal error,signal err,sem,stderr,std err,std error,standard error,uncertainty" },
  I = { "i", "voltage i,i voltage,signal i,i signal,i mean,mean i,i avg,avg i,in phase,real,re,real part" },
  Q = { "q", "voltage q,q voltage,signal q,q signal,q mean,mean q,q avg,avg q,quadrature,imag,im,imaginary part" },
  magnitude = { "magnitude", "mag,magn,abs,modulus,iq abs,signal magnitude,signal amplitude", "amplitude,amp,r" },
  phase = { "signal phase,readout phase,iq phase", "phase,arg,angle,theta" },
  photons = { "photons", "photon counts,photon count,n photons,signal photons,signal counts" },
  reference = { "reference", "ref,reference photons,ref photons,reference counts,ref counts" },
}

local READINGS = {}
for role, by_rank in pairs(READING_NAMES) do
  for rank, listed in ipairs(by_rank) do
    for name in listed:gmatch "[^,]+" do
      READINGS[name] = { role = role, rank = rank }
    end
  end
end

-- The words that stand beside an outcome or a Pauli word, as in P(1), n_00, "excited population" or exp_X.
local BESIDE = {
  { "count", "counts", "count", "num", "n", "c" },
  { "probability", "probability", "population", "percent", "fraction", "prob", "pop", "pr", "p" },
  { "expectation", "expectation", "expval", "exp", "ev", "e" },
}

---@param written string in lower case
---@return string name
---@return string? unit
local function without_unit(written)
  local name, unit = written:match "^(.-) *[(%[] *(.-) *[)%]]$"
  if name then
    return name, (unit:gsub("^in ", ""))
  end
  for _, pattern in ipairs { "^(.-)[ _]in[ _]([^ _]+)$", "^(.-) */ *(%S+)$", "^(.+)[ _.-]([^ _.-]+)$" } do
    name, unit = written:match(pattern)
    if name and (units.named(unit) or unit == "ps" or unit == "dt") then
      return name, unit
    end
  end
  return written
end

---@param written string
---@return string
local function in_words(written)
  return (written:gsub("[ _.:-]+", " "):gsub("^ ", ""):gsub(" $", ""))
end

---@param label string
---@param kind string
---@return boolean
local function is_label(label, kind)
  if kind == "expectation" then
    return not (spellings.setting(label) or "-"):find "%-"
  end
  return spellings.is_outcome(label)
end

---@param written string in lower case
---@return string? kind
---@return string? family
---@return string? label
local function read_family(written)
  written = written:gsub("[ _]state", "")
  if spellings.is_outcome(written) then
    return "count", written:find "%a" and "letters" or "digits", written
  elseif is_label(written, "expectation") and not written:find "%+" and not spellings.probe(written) then
    return "expectation", written:find "^[ixyz]+$" and "bare" or "brackets", written
  end
  for _, words in ipairs(BESIDE) do
    for k = 2, #words do
      local label = written:match("^" .. words[k] .. "[ _.:=]*(.+)$") or written:match("^(.+)[ _]" .. words[k] .. "$")
      if label and is_label(label, words[1]) then
        return words[1], words[k], label
      end
    end
  end
  if written:find "^i+$" then
    return "expectation", "bare", written
  elseif written:find "^[^%w]+i+[^%w]+$" then
    return "expectation", "brackets", written
  end
  local is_state = written:find "^[hvdarl]+$" or written:find "[+|-]" -- the other letters also spell words
  return is_state and spellings.probe(written) and "projector" or nil, "projector", written
end

local LONGEST = 200

---@param field string
---@return qhi.Heading
function headings.read(field)
  local written = #field > LONGEST and "?" or field:gsub("^'", ""):gsub("(%l)(%u%l)", "%1 %2"):lower()
  local heading = { text = field, percent = written:find "%%" ~= nil or written:find "percent" ~= nil }
  written = written:gsub("\u{ff08}", "("):gsub("\u{ff09}", ")"):gsub(" *[(%[] *%% *[)%]]", ""):gsub("[ _]*%%[ _]*", "")
  local name, unit = without_unit(written)
  heading.name, heading.unit = in_words(name), unit
  heading.ranks = RANKS[heading.name]
  local bare = heading.name:match "^(.-) ?/? ?[munk\u{b5}]*v$" or heading.name:match "^(.-) ?/? ?deg$"
    or heading.name:match "^(.-) ?/? ?rad$" or heading.name:match "^(.-) ?/? ?dbm?$"
  local reading = READINGS[heading.name] or READINGS[bare]
  if reading then
    heading.reading, heading.reading_rank = reading.role, reading.rank
  end
  local kind, family, label = read_family(written)
  if kind and (unit and family ~= "letters" or not heading.ranks) then
    heading.kind, heading.family, heading.label, heading.unit = kind, family, label, nil
    heading.name, heading.ranks = in_words(written), {}
  elseif not heading.ranks then
    local whole = RANKS[heading.name:match "^(.-) ?qubit ?%d+$" or heading.name:match "^(.-) q?%d+$"
      or heading.name:match "^(%a+)%d+$"] or {}
    heading.ranks = { probe = whole.probe, setting = whole.setting, outcome = whole.outcome }
    heading.part = true
  end
  heading.ranks = lists.merged(heading.ranks)
  return heading
end

---The same, where a protocol has sites whose outcomes may hold digits above 2.
---@param field string
---@param protocol qhi.Protocol?
---@return qhi.Heading
function headings.read_for(field, protocol)
  local digits = protocol and math.max(table.unpack(protocol.levels)) > 3 and field:match "^%D*(%d*[3-9]%d*)%D*$"
  local like = digits and headings.read((field:gsub("[3-9]", "2")))
  if like and like.label then
    return lists.merged(like, { text = field, label = digits })
  end
  return headings.read(field)
end

return headings
