/* JSON (RFC 8259) to Lua values. It is strict, since a forgiven comma would turn the count 48 0 into 48, and
   it can pass over one key, since a Qiskit dump is nearly all `memory`. */
#include "base/number.h"
#include "binding/formats.h"

#include <math.h>

enum { MAX_DEPTH = 64, KNOWN_KEYS = 32, MAX_EXACT_DIGITS = 18 };

typedef enum {
    AS_WRITTEN,
    FIRST_RECORD, /* a list of just the first entry, which is empty unless the document is a list */
    /* A list of objects at the top, or just under it, becomes a table with a list for each key, and with its
       length at 0: a table for each record would cost far more. False and long numbers are kept as text. */
    AS_COLUMNS,
} json_mode;

typedef struct {
    lua_State *L;
    qhi_context *context;
    const char *at, *end;
    json_mode mode;
    qhi_text skipped_key;
    bool has_skipped;
    size_t most_bytes; /* not counting those passed over */
    const char *since; /* the start of the text, moved on by the bytes passed over */
} parser;

static qhi_status malformed(const parser *p) {
    if (p->at >= p->end)
        return QHI_FAIL(p->context, QHI_BAD_DATA, "the JSON is cut off");
    return QHI_FAIL(p->context, QHI_BAD_DATA,
                    "not valid JSON: a comma, colon, quote or bracket is missing or out of place");
}

/* The next byte that is not white space, or 0 at the end. */
static char peek(parser *p) {
    while (p->at < p->end && (*p->at == ' ' || *p->at == '\n' || *p->at == '\r' || *p->at == '\t'))
        p->at++;
    return (char)(p->at < p->end ? *p->at : 0);
}

static bool accept(parser *p, char wanted) {
    bool found = peek(p) == wanted;
    p->at += found;
    return found;
}

static bool accept_word(parser *p, const char *word) {
    size_t length = strlen(word);
    bool found = (size_t)(p->end - p->at) >= length && memcmp(p->at, word, length) == 0;
    p->at += found ? length : 0;
    return found;
}

/* The four digits after \u, or -1. */
static long read_hex(const char *at, const char *end) {
    static const char digits[] = "0123456789ABCDEF";
    long code = 0;
    for (int k = 0; k < 4; k++) {
        const char *digit = end - at > k && at[k] ? strchr(digits, qhi_upper(at[k])) : NULL;
        if (!digit)
            return -1;
        code = 16 * code + (digit - digits);
    }
    return code;
}

/* From just after a backslash. Returns the code point, or -1. */
static long read_escape(const char **at, const char *end) {
    static const char letters[] = "\"\\/bfnrt", meanings[] = "\"\\/\b\f\n\r\t";
    char letter = *(*at)++;
    const char *known = letter ? strchr(letters, letter) : NULL;
    if (letter != 'u')
        return known ? meanings[known - letters] : -1;
    long code = read_hex(*at, end);
    *at += code < 0 ? 0 : 4;
    long low =
        code >> 10 == 0x36 && end - *at > 2 && memcmp(*at, "\\u", 2) == 0 ? read_hex(*at + 2, end) : -1;
    if (low >> 10 != 0x37)
        return code;
    *at += 6;
    return 0x10000 + ((code & 0x3ff) << 10 | (low & 0x3ff));
}

static qhi_status push_unescaped(parser *p, qhi_text raw) {
    luaL_Buffer buffer;
    char *plain = luaL_buffinitsize(p->L, &buffer, raw.length + 4);
    size_t length = 0;
    for (const char *at = raw.start, *end = at + raw.length; at < end;) {
        if (*at != '\\') {
            plain[length++] = *at++;
            continue;
        }
        at++;
        long code = read_escape(&at, end);
        if (code < 0)
            return QHI_FAIL(p->context, QHI_BAD_DATA, "not valid JSON: a backslash starts no escape");
        length += qhi_put_utf8((uint32_t)code, plain + length);
    }
    luaL_pushresultsize(&buffer, length);
    return QHI_OK;
}

static qhi_status read_string(parser *p, bool kept, qhi_text *raw) {
    if (!accept(p, '"'))
        return malformed(p);
    const char *at = p->at;
    bool escaped = false;
    for (; at < p->end && *at != '"'; at++)
        if (*at == '\\' && at + 1 < p->end) {
            escaped = true;
            at++;
        }
    *raw = (qhi_text){p->at, (size_t)(at - p->at)};
    p->at = at;
    if (!accept(p, '"'))
        return malformed(p);
    if (kept && escaped)
        return push_unescaped(p, *raw);
    if (kept)
        lua_pushlstring(p->L, raw->start, raw->length);
    return QHI_OK;
}

static void push_digits(const parser *p, size_t length) {
    if (length > MAX_EXACT_DIGITS) { /* it may be a bitstring */
        lua_pushlstring(p->L, p->at, length);
        return;
    }
    lua_Integer value = 0;
    for (size_t k = 0; k < length; k++)
        value = 10 * value + (p->at[k] - '0');
    lua_pushinteger(p->L, value);
}

static qhi_status read_number(parser *p, bool kept) {
    size_t length = 0;
    while (p->at + length < p->end && p->at[length] >= '0' && p->at[length] <= '9')
        length++;
    if (length > 0 && (p->at + length == p->end || !strchr(".eE", p->at[length])) &&
        (length <= MAX_EXACT_DIGITS || p->mode == AS_COLUMNS)) {
        if (kept)
            push_digits(p, length);
        p->at += length;
        return QHI_OK;
    }
    double value;
    length = *p->at == '+' ? 0 : qhi_parse_number(p->at, (size_t)(p->end - p->at), &value);
    if (length == 0)
        return malformed(p);
    bool whole = true;
    for (size_t k = 0; k < length; k++)
        whole &= p->at[k] == '-' || (p->at[k] >= '0' && p->at[k] <= '9');
    char digits[24] = {0};
    if (kept && whole && length < sizeof digits && !(value == 0 && signbit(value)))
        lua_stringtonumber(p->L, memcpy(digits, p->at, length)); /* exact past 2^53 too, as a seed needs */
    else if (kept)
        lua_pushnumber(p->L, value);
    p->at += length;
    return QHI_OK;
}

static qhi_status read_value(parser *p, int depth, bool kept);

static qhi_status read_list(parser *p, int depth, bool kept) {
    lua_Integer length = 0;
    if (accept(p, ']'))
        return QHI_OK;
    do {
        QHI_TRY(read_value(p, depth, kept));
        if (kept)
            lua_rawseti(p->L, -2, ++length);
    } while (accept(p, ','));
    return accept(p, ']') ? QHI_OK : malformed(p);
}

static qhi_status refuse_twice(const parser *p, qhi_text key) {
    qhi_label shown;
    return QHI_FAIL(p->context, QHI_BAD_DATA, "the key \"%s\" stands twice in one object",
                    qhi_show(key.start, key.length, shown));
}

static qhi_status push_value_of(parser *p, qhi_text key, int depth) {
    if (!p->skipped_key.start || !qhi_same_text(key, p->skipped_key))
        return read_value(p, depth, true);
    const char *start = p->at;
    QHI_TRY(read_value(p, depth, false));
    p->since += p->at - start;
    p->has_skipped = true;
    lua_pushboolean(p->L, true);
    return QHI_OK;
}

static qhi_status read_member(parser *p, int depth, bool kept) {
    qhi_text key;
    QHI_TRY(read_string(p, kept, &key));
    if (!accept(p, ':'))
        return malformed(p);
    if (!kept)
        return read_value(p, depth, false);
    lua_pushvalue(p->L, -1);
    if (lua_rawget(p->L, -3) != LUA_TNIL)
        return refuse_twice(p, key);
    lua_pop(p->L, 1);
    QHI_TRY(push_value_of(p, key, depth));
    lua_rawset(p->L, -3);
    return QHI_OK;
}

/* Records mostly repeat the keys of the one before, so the columns of those wait on the stack. */
typedef struct {
    int table; /* of all the columns; the next KNOWN_KEYS + 1 slots are those that wait */
    lua_Integer length;
    qhi_text keys[KNOWN_KEYS + 1];
} columns;

static qhi_status read_cell(parser *p, columns *into, int place, int depth) {
    lua_State *L = p->L;
    int column = into->table + 1 + place;
    qhi_text key;
    QHI_TRY(read_string(p, false, &key));
    if (!into->keys[place].start || !qhi_same_text(key, into->keys[place])) {
        into->keys[place] = key;
        QHI_TRY(push_unescaped(p, key));
        lua_pushvalue(L, -1);
        if (lua_rawget(L, into->table) == LUA_TNIL) {
            lua_newtable(L);
            lua_replace(L, -2);
        }
        lua_copy(L, -1, column);
        lua_rawset(L, into->table);
    }
    if (!accept(p, ':'))
        return malformed(p);
    if (lua_rawgeti(L, column, into->length) != LUA_TNIL)
        return refuse_twice(p, key);
    lua_pop(L, 1);
    QHI_TRY(push_value_of(p, key, depth));
    lua_rawseti(L, column, into->length);
    return QHI_OK;
}

static qhi_status read_record(parser *p, columns *into, int depth) {
    into->length++;
    if (peek(p) == 0 || peek(p) == ']')
        return malformed(p);
    if (!accept(p, '{'))
        return QHI_FAIL(p->context, QHI_BAD_DATA, "record %lld is no object, as the first is",
                        (long long)into->length);
    if (accept(p, '}'))
        return QHI_OK;
    int place = 0;
    do {
        QHI_TRY(read_cell(p, into, place, depth));
        place += place < KNOWN_KEYS;
    } while (accept(p, ','));
    return accept(p, '}') ? QHI_OK : malformed(p);
}

/* Into the table on top. Records that are not in a list follow one another with no commas. */
static qhi_status read_columns(parser *p, int depth, bool in_list) {
    columns into = {.table = lua_gettop(p->L)};
    lua_settop(p->L, into.table + KNOWN_KEYS + 1);
    do
        QHI_TRY(read_record(p, &into, depth + 1));
    while (in_list ? accept(p, ',') : peek(p) == '{');
    lua_settop(p->L, into.table);
    lua_pushinteger(p->L, into.length);
    lua_rawseti(p->L, -2, 0);
    return !in_list || accept(p, ']') ? QHI_OK : malformed(p);
}

static qhi_status read_object(parser *p, int depth, bool kept) {
    if (accept(p, '}'))
        return QHI_OK;
    do
        QHI_TRY(read_member(p, depth, kept));
    while (accept(p, ','));
    return accept(p, '}') ? QHI_OK : malformed(p);
}

static qhi_status read_value(parser *p, int depth, bool kept) {
    char first = peek(p);
    qhi_text raw;
    if (kept && (size_t)(p->at - p->since) > p->most_bytes)
        return QHI_FAIL(p->context, QHI_TOO_LARGE, "JSON is limited to %zu MiB", p->most_bytes >> 20);
    if (first == '"')
        return read_string(p, kept, &raw);
    if (first >= '0' && first <= '9')
        return read_number(p, kept);
    if (first == '[' || first == '{') {
        if (depth == MAX_DEPTH)
            return QHI_FAIL(p->context, QHI_TOO_LARGE, "the JSON is nested past the limit of %d levels",
                            MAX_DEPTH);
        p->at++;
        if (kept)
            lua_newtable(p->L);
        if (kept && p->mode == AS_COLUMNS && first == '[' && depth < 2 && peek(p) == '{')
            return read_columns(p, depth + 1, true);
        return first == '[' ? read_list(p, depth + 1, kept) : read_object(p, depth + 1, kept);
    }
    /* Null reads as false, so that lists have no holes. So does what Python writes for a number that is none.
     */
    if (kept && p->mode == AS_COLUMNS && first == 'f' && accept_word(p, "false")) {
        lua_pushliteral(p->L, "false");
        return QHI_OK;
    }
    bool truth = accept_word(p, "true");
    if (truth || accept_word(p, "false") || accept_word(p, "null") || accept_word(p, "NaN") ||
        accept_word(p, "Infinity") || accept_word(p, "-Infinity")) {
        if (kept)
            lua_pushboolean(p->L, truth);
        return QHI_OK;
    }
    return first ? read_number(p, kept) : malformed(p);
}

/* Objects that follow one another, as in JSON Lines, make a list. */
static bool is_lines(parser p) {
    return peek(&p) == '{' && read_value(&p, 0, false) == QHI_OK && peek(&p) == '{';
}

static qhi_status read_first_record(parser *p) {
    lua_newtable(p->L);
    if (is_lines(*p) || (accept(p, '[') && peek(p) != ']')) {
        QHI_TRY(read_value(p, 1, true));
        lua_rawseti(p->L, -2, 1);
    }
    return QHI_OK;
}

static qhi_status read_lines(parser *p) {
    lua_newtable(p->L);
    if (p->mode == AS_COLUMNS)
        return read_columns(p, 1, false);
    for (lua_Integer length = 1; peek(p) == '{'; length++) {
        QHI_TRY(read_value(p, 1, true));
        lua_rawseti(p->L, -2, length);
    }
    return QHI_OK;
}

static qhi_status read_document(parser *p) {
    if (p->mode == FIRST_RECORD)
        return read_first_record(p);
    QHI_TRY(is_lines(*p) ? read_lines(p) : read_value(p, 0, true));
    peek(p);
    return p->at == p->end ? QHI_OK : QHI_FAIL(p->context, QHI_BAD_DATA, "there is more text after the JSON");
}

/* (text, the most bytes to keep, a key whose values are passed over and read as true, the mode) to the value,
 * and whether any was passed over. */
static int read_json(lua_State *L) {
    qhi_text text = qhi_check_text(L, 1);
    parser p = {.L = L, .at = text.start, .end = text.start + text.length, .since = text.start};
    p.most_bytes = qhi_check_size(L, 2, 1, (size_t)LUA_MAXINTEGER);
    p.skipped_key.start = luaL_optlstring(L, 3, NULL, &p.skipped_key.length);
    static const char *const modes[] = {"as written", "first record", "as columns", NULL};
    p.mode = (json_mode)luaL_checkoption(L, 4, modes[AS_WRITTEN], modes);
    luaL_checkstack(L, 2 * MAX_DEPTH + KNOWN_KEYS + LUA_MINSTACK, NULL);
    p.context = qhi_push_scratch(L);
    qhi_status status = read_document(&p);
    lua_pushboolean(L, p.has_skipped);
    if (status == QHI_OK)
        return 2;
    size_t line = 1;
    for (const char *at = text.start; at < p.at; at++)
        line += *at == '\n';
    return qhi_raise_failure(L, p.context, qhi_prefix(p.context, status, "line %zu: ", line));
}

void qhi_open_json(lua_State *L) {
    static const luaL_Reg functions[] = {{"read_json", read_json}, {NULL, NULL}};
    luaL_setfuncs(L, functions, 0);
}
