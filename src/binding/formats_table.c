/* Reads a table's rows by the layout that Lua made of its header. Argument 1 is the text, and 2 the layout.
 */
#include "binding/formats.h"
#include "formats/table_agreement.h"

#include <math.h>

enum { TEXT = 1, LAYOUT = 2, MAX_COLUMNS = (1 << 16) + 256, MAX_SELECTORS = 64 };

/* A field of the table at `owner`, which keeps the string alive. With no start if it is absent. */
static qhi_text text_field(lua_State *L, int owner, const char *name) {
    qhi_text text = {NULL, 0};
    if (lua_getfield(L, owner, name) == LUA_TSTRING)
        text.start = lua_tolstring(L, -1, &text.length);
    lua_pop(L, 1);
    return text;
}

static size_t size_field(lua_State *L, int owner, const char *name, size_t least, size_t most) {
    lua_getfield(L, owner, name);
    size_t size = qhi_check_size(L, -1, least, most);
    lua_pop(L, 1);
    return size;
}

static double number_field(lua_State *L, const char *name, double absent) {
    double number = lua_getfield(L, LAYOUT, name) == LUA_TNUMBER ? lua_tonumber(L, -1) : absent;
    lua_pop(L, 1);
    return number;
}

static bool boolean_field(lua_State *L, const char *name) {
    lua_getfield(L, LAYOUT, name);
    bool value = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return value;
}

/* Pushes a list that may be absent, and returns its length. */
static size_t push_list(lua_State *L, int owner, const char *name, size_t most) {
    return lua_getfield(L, owner, name) == LUA_TNIL ? 0 : qhi_check_list(L, lua_gettop(L), 0, most);
}

static size_t *columns_field(lua_State *L, qhi_context *context, int owner, const char *name, size_t *count) {
    *count = push_list(L, owner, name, MAX_COLUMNS);
    size_t *columns = qhi_check_allocate(L, context, *count + 1, sizeof *columns);
    for (size_t k = 0; k < *count; k++) {
        lua_rawgeti(L, -1, (lua_Integer)k + 1);
        columns[k] = qhi_check_size(L, -1, 1, MAX_COLUMNS) - 1;
        lua_pop(L, 1);
    }
    lua_pop(L, 1);
    return columns;
}

/* From the table on top. It stays there, under its dictionary, which is named by its stack slot. */
static qhi_label_source check_source(lua_State *L, qhi_context *context) {
    int owner = lua_gettop(L);
    qhi_label_source source = {.constant = {"", 0}};
    if (lua_isnil(L, owner))
        return source;
    luaL_checkstack(L, LUA_MINSTACK, NULL);
    source.columns = columns_field(L, context, owner, "columns", &source.column_count);
    source.buffer = qhi_allocate(context, QHI_MAX_JOINED_BYTES, 1);
    qhi_raise_unless_ok(L, context, source.buffer ? QHI_OK : QHI_NO_MEMORY);
    qhi_text constant = text_field(L, owner, "constant");
    source.constant = constant.start ? constant : source.constant;
    source.dictionary = lua_getfield(L, owner, "dictionary") == LUA_TTABLE ? lua_gettop(L) : 0;
    return source;
}

static qhi_label_source source_field(lua_State *L, qhi_context *context, const char *name) {
    lua_getfield(L, LAYOUT, name);
    return check_source(L, context);
}

static qhi_text look_up(void *host, int dictionary, qhi_text text) {
    lua_State *L = host;
    qhi_text found = {NULL, 0};
    lua_pushlstring(L, text.start, text.length);
    if (lua_rawget(L, dictionary) == LUA_TSTRING)
        found.start = lua_tolstring(L, -1, &found.length);
    lua_pop(L, 1);
    return found;
}

static qhi_table_rows open_rows(lua_State *L, qhi_context *context) {
    luaL_checktype(L, LAYOUT, LUA_TTABLE);
    qhi_table_rows rows = {.text = qhi_check_text(L, TEXT), .dictionaries = {L, look_up}};
    lua_getfield(L, LAYOUT, "delimiter");
    qhi_csv_init(&rows.csv, rows.text, luaL_checkstring(L, -1)[0]);
    rows.csv.at += size_field(L, LAYOUT, "offset", 0, rows.text.length);
    rows.csv.next_line = size_field(L, LAYOUT, "line", 1, (size_t)LUA_MAXINTEGER);
    rows.intact = (size_t)number_field(L, "intact", (double)rows.text.length);
    rows.spans = text_field(L, LAYOUT, "spans");
    if (rows.spans.start)
        rows.csv.end = rows.csv.at;
    rows.unit = text_field(L, LAYOUT, "unit");
    rows.width = rows.row.capacity = push_list(L, LAYOUT, "header", MAX_COLUMNS);
    qhi_text *header = qhi_check_allocate(L, context, 2 * rows.width + 1, sizeof *header);
    for (size_t column = 0; column < rows.width; column++) {
        luaL_argcheck(L, lua_rawgeti(L, -1, (lua_Integer)column + 1) == LUA_TSTRING, LAYOUT, "a bad header");
        header[column].start = lua_tolstring(L, -1, &header[column].length);
        lua_pop(L, 1);
    }
    rows.header = header;
    rows.row.fields = header + rows.width;
    rows.needed = (size_t)number_field(L, "needed", 0);
    rows.lead = (size_t)number_field(L, "lead", 0);
    rows.selector_count = push_list(L, LAYOUT, "selectors", MAX_SELECTORS);
    qhi_label_source *selectors = qhi_check_allocate(L, context, rows.selector_count + 1, sizeof *selectors);
    for (int list = lua_gettop(L), k = 0; k < (int)rows.selector_count; k++) {
        lua_rawgeti(L, list, k + 1);
        selectors[k] = check_source(L, context);
        luaL_argcheck(L, selectors[k].dictionary, LAYOUT, "a selector has no dictionary");
    }
    rows.selectors = selectors;
    return rows;
}

static qhi_coordinate *coordinates_field(lua_State *L, qhi_context *context, size_t *count) {
    *count = push_list(L, LAYOUT, "coordinates", MAX_SELECTORS);
    qhi_coordinate *coordinates = qhi_check_allocate(L, context, *count + 1, sizeof *coordinates);
    for (int list = lua_gettop(L), k = 0; k < (int)*count; k++) {
        luaL_argcheck(L, lua_rawgeti(L, list, k + 1) == LUA_TTABLE, LAYOUT, "a bad coordinate");
        coordinates[k].name = text_field(L, lua_gettop(L), "name").start;
        luaL_argcheck(L, coordinates[k].name, LAYOUT, "a coordinate has no name");
        lua_getfield(L, -1, "is_text");
        coordinates[k].is_text = lua_toboolean(L, -1);
        lua_pop(L, 1);
        coordinates[k].source = check_source(L, context);
    }
    return coordinates;
}

static qhi_table_layout check_layout(lua_State *L, qhi_context *context) {
    static const char *const forms[] = {"counts", "fractions", "expectations", "shots", "readings", NULL};
    lua_getfield(L, LAYOUT, "form");
    qhi_table_layout layout = {.form = (qhi_table_form)luaL_checkoption(L, -1, NULL, forms)};
    layout.time = source_field(L, context, "time");
    layout.coordinates = coordinates_field(L, context, &layout.coordinate_count);
    layout.probe = source_field(L, context, "probe");
    layout.setting = source_field(L, context, "setting");
    layout.outcome = source_field(L, context, "outcome");
    layout.shots = source_field(L, context, "shots");
    layout.whole = number_field(L, "whole", 1);
    layout.given_time = number_field(L, "given_time", NAN);
    layout.calibration_points = (size_t)number_field(L, "calibration_points", 0);
    layout.rest = boolean_field(L, "rest");
    layout.row_is_circuit = boolean_field(L, "row_is_circuit");
    layout.fractional = boolean_field(L, "fractional");
    layout.watched = columns_field(L, context, LAYOUT, "watched", &layout.watched_count);
    layout.value_count = push_list(L, LAYOUT, "values", MAX_COLUMNS);
    qhi_value_column *values = qhi_check_allocate(L, context, layout.value_count + 1, sizeof *values);
    for (size_t k = 0; k < layout.value_count; k++) {
        lua_rawgeti(L, -1, (lua_Integer)k + 1);
        int value = lua_gettop(L);
        values[k] = (qhi_value_column){size_field(L, value, "column", 1, MAX_COLUMNS) - 1,
                                       text_field(L, value, "setting"), text_field(L, value, "outcome")};
        lua_pop(L, 1);
    }
    layout.values = values;
    return layout;
}

static void push_fields(lua_State *L, const qhi_row *row) {
    lua_createtable(L, (int)row->length, 0);
    for (size_t column = 0; column < row->length; column++) {
        lua_pushlstring(L, row->fields[column].start, row->fields[column].length);
        lua_rawseti(L, -2, (lua_Integer)column + 1);
    }
}

/* Into the table on top, so that Lua can look at the row and name the cause. */
static void set_fault(lua_State *L, qhi_context *context, const qhi_table_rows *rows, qhi_status status) {
    if (status == QHI_OK)
        return;
    lua_newtable(L);
    lua_pushstring(L, qhi_failure_code(L, context, status));
    lua_setfield(L, -2, "code");
    lua_pushstring(L, context->message);
    lua_setfield(L, -2, "message");
    qhi_set_integer(L, "line", rows->csv.line);
    push_fields(L, &rows->row);
    lua_setfield(L, -2, "row");
    lua_setfield(L, -2, "fault");
}

static void push_findings(lua_State *L, const qhi_table_findings *found, size_t watched) {
    lua_newtable(L);
    qhi_set_integer(L, "rows", found->rows);
    qhi_set_integer(L, "filled", found->filled);
    qhi_set_integer(L, "last_circuit", found->last_circuit);
    qhi_set_integer(L, "unended_line", found->unended_line);
    qhi_set_integer(L, "checked", found->checked);
    qhi_set_integer(L, "missed", found->missed);
    qhi_set_integer(L, "missed_line", found->first_miss.line);
    qhi_set_number(L, "missed_share", found->first_miss.share);
    qhi_set_number(L, "missed_shots", found->first_miss.shots);
    lua_newtable(L);
    for (size_t k = 0; found->varies && k < watched; k++) {
        lua_pushboolean(L, found->varies[k]);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -2, "varies");
}

int qhi_read_table_into(lua_State *L, qhi_context *context, qhi_table_sink sink) {
    qhi_table_rows rows = open_rows(L, context);
    qhi_table_layout layout = check_layout(L, context);
    qhi_table_findings found;
    qhi_status status = qhi_table_read(context, &rows, &layout, sink, &found);
    push_findings(L, &found, layout.watched_count);
    qhi_set_integer(L, "intact", rows.intact);
    set_fault(L, context, &rows, status);
    return 1;
}

/* The shots of the circuit last read, and those that all the others have, if they are alike. */
static void set_last_shots(lua_State *L, qhi_counts *counts) {
    size_t last = size_field(L, lua_gettop(L), "last_circuit", 0, QHI_MAX_CIRCUITS);
    if (counts->length <= 2 || counts->fractional ||
        size_field(L, lua_gettop(L), "unended_line", 0, SIZE_MAX / 2) == 0)
        return;
    qhi_leaks_tidy(&counts->leaks);
    double usual = counts->circuits[last == 0].shots + qhi_counts_lost(counts, last == 0);
    for (size_t index = 0; index < counts->length; index++)
        if (index != last && counts->circuits[index].shots + qhi_counts_lost(counts, index) != usual)
            return;
    qhi_set_number(L, "usual_shots", usual);
    qhi_set_number(L, "last_shots", counts->circuits[last].shots + qhi_counts_lost(counts, last));
}

/* Argument 3 is the empty counts. */
static int read_table(lua_State *L) {
    lua_settop(L, 3);
    luaL_checktype(L, LAYOUT, LUA_TTABLE);
    qhi_counts_sink state = {qhi_check_counts(L, 3), boolean_field(L, "whole_outcomes")};
    qhi_read_table_into(L, qhi_push_scratch(L), qhi_sink_to_counts(&state));
    set_last_shots(L, state.counts);
    qhi_charge_collector(L, qhi_counts_bytes(state.counts));
    return 1;
}

/* (text, layout, most) to the first rows as lists of fields. They end before a row that is bad. */
static int table_rows(lua_State *L) {
    size_t most = qhi_check_size(L, 3, 1, 1 << 20);
    qhi_context *context = qhi_push_scratch(L);
    qhi_table_rows rows = open_rows(L, context);
    lua_newtable(L);
    bool found;
    qhi_status status = QHI_OK;
    for (size_t k = 1; k <= most && (status = qhi_next_row(context, &rows, &found)) == QHI_OK && found; k++) {
        push_fields(L, &rows.row);
        qhi_set_integer(L, "line", rows.csv.line);
        lua_rawseti(L, -2, (lua_Integer)k);
    }
    set_fault(L, context, &rows, status);
    return 1;
}

/* (text, layout, source, most) to the different labels of that source, in the order of the rows. */
static int table_labels(lua_State *L) {
    size_t most = qhi_check_size(L, 4, 1, (size_t)LUA_MAXINTEGER), listed = 0;
    qhi_context *context = qhi_push_scratch(L);
    qhi_table_rows rows = open_rows(L, context);
    lua_pushvalue(L, 3);
    qhi_label_source source = check_source(L, context);
    lua_newtable(L);
    lua_newtable(L);
    int list = lua_gettop(L), seen = list - 1;
    bool found;
    qhi_text label;
    qhi_status status = QHI_OK;
    while (listed < most && (status = qhi_next_row(context, &rows, &found)) == QHI_OK && found &&
           (status = qhi_written_label(context, &rows, &source, &label)) == QHI_OK) {
        lua_pushlstring(L, label.start, label.length);
        lua_pushvalue(L, -1);
        if (lua_rawget(L, seen) == LUA_TNIL) {
            lua_pushvalue(L, -2);
            lua_rawseti(L, list, (lua_Integer)++listed);
            lua_pushvalue(L, -2);
            lua_pushboolean(L, true);
            lua_rawset(L, seen);
        }
        lua_settop(L, list);
    }
    set_fault(L, context, &rows, status);
    return 1;
}

/* Gives a label's list of spans, which is on top, one more row. Each span is three entries. */
static void extend_spans(lua_State *L, const qhi_table_rows *rows) {
    lua_Integer length = (lua_Integer)lua_rawlen(L, -1), start = rows->row_start - rows->text.start;
    bool continues = lua_rawgeti(L, -1, length - 1) == LUA_TNUMBER && lua_tointeger(L, -1) == start;
    lua_pop(L, 1);
    if (!continues) {
        lua_pushinteger(L, start);
        lua_rawseti(L, -2, length + 1);
        length += 3;
    }
    lua_pushinteger(L, rows->csv.at - rows->text.start);
    lua_rawseti(L, -2, length - 1);
    if (!continues) {
        lua_pushinteger(L, (lua_Integer)rows->csv.line);
        lua_rawseti(L, -2, length);
    }
}

/* Replaces the list of spans on top by their bytes. */
static void pack_spans(lua_State *L) {
    int list = lua_gettop(L);
    size_t count = lua_rawlen(L, list) / 3;
    luaL_Buffer buffer;
    char *bytes = luaL_buffinitsize(L, &buffer, count * sizeof(qhi_span));
    for (size_t k = 0; k < count; k++) {
        size_t parts[3];
        for (size_t part = 0; part < 3; part++, lua_pop(L, 1)) {
            lua_rawgeti(L, list, 3 * (lua_Integer)k + (lua_Integer)part + 1);
            parts[part] = (size_t)lua_tointeger(L, -1);
        }
        memcpy(bytes + k * sizeof(qhi_span), &(qhi_span){parts[0], parts[1], parts[2]}, sizeof(qhi_span));
    }
    luaL_pushresultsize(&buffer, count * sizeof(qhi_span));
    lua_replace(L, list);
}

/* (text, layout, source) to its different labels, with the `spans` of each one's rows, and `intact`. */
static int table_index(lua_State *L) {
    lua_settop(L, 3);
    qhi_context *context = qhi_push_scratch(L);
    qhi_table_rows rows = open_rows(L, context);
    lua_pushvalue(L, 3);
    qhi_label_source source = check_source(L, context);
    lua_newtable(L);
    lua_newtable(L);
    int spans = lua_gettop(L), list = spans - 1;
    lua_Integer listed = 0;
    bool found;
    qhi_text label;
    qhi_status status;
    while ((status = qhi_next_row(context, &rows, &found)) == QHI_OK && found &&
           (status = qhi_written_label(context, &rows, &source, &label)) == QHI_OK) {
        lua_pushlstring(L, label.start, label.length);
        lua_pushvalue(L, -1);
        if (lua_rawget(L, spans) == LUA_TNIL) {
            lua_pushvalue(L, -2);
            lua_rawseti(L, list, ++listed);
            lua_newtable(L);
            lua_pushvalue(L, -3);
            lua_pushvalue(L, -2);
            lua_rawset(L, spans);
        }
        extend_spans(L, &rows);
        lua_settop(L, spans);
    }
    for (lua_Integer k = 1; k <= listed; k++) {
        lua_rawgeti(L, list, k);
        lua_pushvalue(L, -1);
        lua_rawget(L, spans);
        pack_spans(L);
        lua_rawset(L, spans);
    }
    lua_setfield(L, list, "spans");
    qhi_set_integer(L, "intact", rows.intact);
    set_fault(L, context, &rows, status);
    return 1;
}

/* (text, layout, source) to the number of rows that differ in the source's columns. */
static int table_distinct(lua_State *L) {
    lua_settop(L, 3);
    qhi_context *context = qhi_push_scratch(L);
    qhi_table_rows rows = open_rows(L, context);
    lua_pushvalue(L, 3);
    qhi_label_source source = check_source(L, context);
    lua_newtable(L);
    lua_Integer distinct = 0;
    for (bool found; qhi_next_row(context, &rows, &found) == QHI_OK && found;) {
        uint64_t hash = qhi_hash_fields(1, &rows, &source);
        distinct += lua_rawgeti(L, -1, (lua_Integer)(hash >> 1)) == LUA_TNIL;
        lua_pop(L, 1);
        lua_pushboolean(L, true);
        lua_rawseti(L, -2, (lua_Integer)(hash >> 1));
    }
    lua_pushinteger(L, distinct);
    return 1;
}

/* (text, layout, grouping) */
static int table_agreement(lua_State *L) {
    enum { GROUPING = 3, MAX_BITS = 1 << 14 };
    luaL_checktype(L, GROUPING, LUA_TTABLE);
    qhi_context *context = qhi_push_scratch(L);
    qhi_table_rows rows = open_rows(L, context);
    qhi_table_layout layout = check_layout(L, context);
    qhi_grouping grouping = {.bits = size_field(L, GROUPING, "bits", 0, MAX_BITS)};
    grouping.stride = size_field(L, GROUPING, "stride", 1, (size_t)LUA_MAXINTEGER);
    grouping.kept.columns = columns_field(L, context, GROUPING, "kept", &grouping.kept.column_count);
    grouping.group.columns = columns_field(L, context, GROUPING, "group", &grouping.group.column_count);
    qhi_agreement found;
    QHI_CALL(L, context, qhi_table_agreement(context, &rows, &layout, &grouping, &found));
    lua_newtable(L);
    qhi_set_number(L, "shots", found.shots);
    qhi_set_number(L, "compared_shots", found.compared_shots);
    qhi_set_integer(L, "labels", found.labels);
    qhi_set_integer(L, "lone_labels", found.lone_labels);
    qhi_set_integer(L, "compared_groups", found.compared_groups);
    lua_newtable(L);
    for (size_t k = 0; k <= grouping.bits; k++) {
        lua_newtable(L);
        qhi_set_number(L, "value", found.tests[k].value);
        qhi_set_number(L, "mean", found.tests[k].mean);
        qhi_set_number(L, "variance", found.tests[k].variance);
        lua_rawseti(L, -2, (lua_Integer)k + 1);
    }
    lua_setfield(L, -2, "tests");
    return 1;
}

/* (text, offset) to the line that starts there, whether it is a comment, and the offset of the next. */
static int table_line(lua_State *L) {
    qhi_text text = qhi_check_text(L, TEXT);
    qhi_csv csv;
    qhi_csv_init(&csv, text, ',');
    csv.at += qhi_check_size(L, 2, 0, text.length);
    if (csv.at == csv.end)
        return 0;
    bool comment = qhi_csv_at_comment(&csv);
    qhi_text line = qhi_csv_skip_line(&csv);
    lua_pushlstring(L, line.start, line.length);
    lua_pushboolean(L, comment);
    lua_pushinteger(L, csv.at - text.start);
    return 3;
}

/* (line, delimiter) to its fields, and whether there are too many. Nothing if a quote is not closed. */
static int table_fields(lua_State *L) {
    qhi_text line = qhi_check_text(L, TEXT);
    qhi_csv csv;
    qhi_csv_init(&csv, line, luaL_checkstring(L, 2)[0]);
    qhi_context *context = qhi_push_scratch(L);
    qhi_row row = {.capacity = qhi_min(line.length + 1, MAX_COLUMNS)};
    row.fields = qhi_check_allocate(L, context, row.capacity, sizeof *row.fields);
    if (qhi_csv_read(context, &csv, &row) != QHI_OK)
        return 0;
    push_fields(L, &row);
    lua_pushboolean(L, row.overflowed);
    return 2;
}

void qhi_open_table(lua_State *L) {
    static const luaL_Reg functions[] = {{"read_table", read_table},
                                         {"table_rows", table_rows},
                                         {"table_labels", table_labels},
                                         {"table_index", table_index},
                                         {"table_distinct", table_distinct},
                                         {"table_agreement", table_agreement},
                                         {"table_line", table_line},
                                         {"table_fields", table_fields},
                                         {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
