/* A model specification, as Lua gives it: see qhi.DeviceSpecification in likelihood.d.lua. */
#include "binding/complex.h"
#include "binding/device.h"
#include "binding/terms.h"

/* The table is on top of the stack, and its parameters go up to `most`. */
typedef struct {
    lua_State *L;
    qhi_context *context;
    const qhi_experiment *experiment;
    size_t most;
} reader;

static const qhi_operator *operator_field(const reader *from, const char *name) {
    const qhi_operator *found = qhi_object_field(from->L, name, QHI_OPERATOR);
    if (found && found->dimension != from->experiment->program->dimension)
        luaL_error(from->L, "%s: an operator of another dimension", name);
    return found;
}

static qhi_background read_background(const reader *from) {
    lua_State *L = from->L;
    qhi_background made = {.parameter = qhi_size_field(L, "parameter", from->most),
                           .hamiltonian = operator_field(from, "hamiltonian")};
    made.length = qhi_push_list_field(L, "sandwiches");
    qhi_sandwich *sandwiches =
        made.length > 0 ? qhi_check_allocate(L, from->context, made.length, sizeof *sandwiches) : NULL;
    for (size_t k = 0; k < made.length; k++, lua_pop(L, 2)) {
        qhi_push_entry(L, k);
        sandwiches[k] = (qhi_sandwich){operator_field(from, "left"), operator_field(from, "right"), 0};
        lua_getfield(L, -1, "weight");
        if (!qhi_to_complex(L, lua_gettop(L), &sandwiches[k].weight))
            luaL_error(L, "expected a sandwich's weight");
    }
    lua_pop(L, 1);
    made.sandwiches = sandwiches;
    return made;
}

static void read_backgrounds(const reader *from, qhi_specification *model) {
    lua_State *L = from->L;
    model->background_count = qhi_push_list_field(L, "backgrounds");
    qhi_background *all = qhi_check_allocate(L, from->context, model->background_count, sizeof *all);
    for (size_t k = 0; k < model->background_count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        all[k] = read_background(from);
    }
    model->backgrounds = all;
    if (lua_getfield(L, -2, "words") != LUA_TNIL) {
        model->words =
            qhi_check_term_list(L, lua_gettop(L), from->context, from->experiment->program->dimension);
        if (model->words.parameters != model->background_count)
            luaL_error(L, "expected the words of each background");
    }
    lua_pop(L, 2);
}

static void read_mixtures(const reader *from, qhi_specification *model) {
    lua_State *L = from->L;
    model->mixture_count = qhi_push_list_field(L, "mixtures");
    model->mixtures = qhi_check_allocate(L, from->context, model->mixture_count, sizeof *model->mixtures);
    for (size_t k = 0; k < model->mixture_count; k++, lua_pop(L, 1)) {
        qhi_mixture *mixture = &model->mixtures[k];
        qhi_push_entry(L, k);
        mixture->parameter = qhi_size_field(L, "parameter", from->most);
        mixture->variance = qhi_size_field(L, "variance", from->most);
        mixture->length = 1;
        mixture->nodes = qhi_numbers_field(L, from->context, "nodes", &mixture->length);
        mixture->weights = qhi_numbers_field(L, from->context, "weights", &(size_t){mixture->length});
    }
    lua_pop(L, 1);
}

static void read_confusions(const reader *from, qhi_specification *model) {
    lua_State *L = from->L;
    size_t outcomes = from->experiment->outcomes;
    model->confusion_count = qhi_push_list_field(L, "confusions");
    qhi_confusion *all = qhi_check_allocate(L, from->context, model->confusion_count, sizeof *all);
    if (model->confusion_count > 0 && (outcomes & (outcomes - 1)) != 0)
        luaL_error(L, "a confusion needs outcomes that are bits");
    for (size_t k = 0; k < model->confusion_count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        size_t mask = qhi_size_field(L, "mask", outcomes - 1);
        all[k] =
            (qhi_confusion){qhi_size_field(L, "parameter", from->most), mask,
                            qhi_size_field(L, "from", mask) & mask, qhi_size_field(L, "to", mask) & mask};
    }
    lua_pop(L, 1);
    model->confusions = all;
}

static void read_site(const reader *from, qhi_site *site) {
    lua_State *L = from->L;
    site->flip = qhi_size_field(L, "flip", from->most);
    site->angle = qhi_size_field(L, "angle", from->most);
    site->phase = qhi_size_field(L, "phase", from->most);
    if (site->flip + site->angle + site->phase > 0 && from->experiment->probes->family != QHI_PRODUCT_PROBES)
        luaL_error(L, "flips and pulses need product probes");
    for (size_t k = 0, count = qhi_push_list_field(L, "misreadings"); k < count; k++, lua_pop(L, 1)) {
        qhi_push_entry(L, k);
        site->misread[qhi_size_field(L, "from", QHI_MAX_DIGITS - 1)]
                     [qhi_size_field(L, "to", QHI_MAX_DIGITS - 1)] =
            qhi_size_field(L, "parameter", from->most);
    }
    lua_pop(L, 1);
}

static void read_sites(const reader *from, qhi_specification *model) {
    size_t n = from->experiment->program->sites, count = qhi_push_list_field(from->L, "sites");
    qhi_site *sites = qhi_check_allocate(from->L, from->context, n, sizeof *sites);
    for (size_t k = 0; k < qhi_min(n, count); k++, lua_pop(from->L, 1)) {
        qhi_push_entry(from->L, k);
        read_site(from, &sites[n - 1 - k]);
    }
    lua_pop(from->L, 1);
    model->sites = sites;
}

qhi_specification qhi_check_specification(lua_State *L, qhi_context *context,
                                          const qhi_experiment *experiment, size_t most) {
    reader from = {L, context, experiment, most};
    qhi_specification model = {.depolarizing = qhi_size_field(L, "depolarizing", most),
                               .decay = qhi_size_field(L, "decay", most),
                               .channels = qhi_size_field(L, "channels", QHI_MAX_DIGITS),
                               .series = qhi_boolean_field(L, "series"),
                               .slices = qhi_max(1, qhi_size_field(L, "slices", 1 << 20)),
                               .cost = qhi_number_field(L, "cost", 0)};
    model.levels =
        qhi_sizes_field(L, context, "levels", most, &(size_t){model.channels * experiment->outcomes});
    read_backgrounds(&from, &model);
    read_mixtures(&from, &model);
    read_confusions(&from, &model);
    read_sites(&from, &model);
    return model;
}
