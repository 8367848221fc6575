#include "fs/store/layers.h"

struct naming {
    struct store *store;
    const char *name, *new_name;
    bool may_replace, only_if_empty;
};

static bool require_empty(const struct layer *layer, struct error *err)
{
    return tree_is_usable(layer->tree, err) &&
           (tree_totals(layer->tree).features == 0 ||
            fail(err, ENOTEMPTY, "layer %s has features", layer->name));
}

static bool name_is_free(const struct snapshot *next, const char *name, bool may_replace,
                         struct error *err)
{
    if (strlen(name) > LAYER_NAME_MAX)
        return fail(err, ENAMETOOLONG, "a layer's name is at most %d bytes", LAYER_NAME_MAX);
    char safe[LAYER_NAME_MAX + 1];
    layer_safe_name(name, safe);
    if (strcmp(safe, name) != 0)
        return fail(err, EINVAL, "a layer's name is letters, digits, '_' and an inner '-': try %s",
                    safe);
    const struct layer *holder = snapshot_find(next, name);
    if (holder && !may_replace)
        return fail(err, EEXIST, "there is a layer %s already", name);
    return !holder || require_empty(holder, err);
}

static bool give_name(struct snapshot *next, struct layer *layer, const char *name,
                      struct error *err)
{
    free(layer->given_name);
    if ((layer->given_name = strdup(name)) && layer->source)
        return snapshot_adopt(next, layer, name, err);
    layer_release(layer);
    return fail_memory(err);
}

static bool make_layer(void *context, struct snapshot *next, struct error *err)
{
    const struct naming *naming = context;
    struct layer *layer = name_is_free(next, naming->name, false, err) ? layer_new(err) : NULL;
    if (!layer || !crs_copy(&layer->schema.crs, &next->crs, err) ||
        !(layer->tree = tree_new(naming->store->set, err))) {
        layer_release(layer);
        return false;
    }
    layer->source = strdup("mkdir");
    layer->time = layer->edit_time = next->time;
    layer->serial = ++next->last_serial;
    return give_name(next, layer, naming->name, err);
}

bool store_make_layer(struct store *store, const char *name, struct error *err)
{
    return store_commit(store, make_layer, &(struct naming){.store = store, .name = name}, err);
}

static bool rename_layer(void *context, struct snapshot *next, struct error *err)
{
    const struct naming *naming = context;
    const struct layer *old = snapshot_require(next, naming->name, err);
    struct layer *layer = old && name_is_free(next, naming->new_name, naming->may_replace, err)
                              ? layer_revise(old, err)
                              : NULL;
    if (!layer)
        return false;
    snapshot_remove(next, naming->name);
    layer->edit_time = next->time;
    return give_name(next, layer, naming->new_name, err);
}

bool store_rename_layer(struct store *store, const char *name, const char *new_name,
                        bool may_replace, struct error *err)
{
    return store_commit(store, rename_layer,
                        &(struct naming){store, name, new_name, .may_replace = may_replace}, err);
}

static bool drop_layer(void *context, struct snapshot *next, struct error *err)
{
    const struct naming *naming = context;
    const struct layer *layer = snapshot_require(next, naming->name, err);
    if (!layer || (naming->only_if_empty && !require_empty(layer, err)))
        return false;
    snapshot_remove(next, naming->name);
    return true;
}

bool store_drop_layer(struct store *store, const char *name, bool only_if_empty, struct error *err)
{
    struct naming naming = {store, name, .only_if_empty = only_if_empty};
    bool ok = store_commit(store, drop_layer, &naming, err);
    if (ok || (err->code != ENOSPC && err->code != EDQUOT))
        return ok;
    disk_set_spend_spares(store->set);
    return store_commit(store, drop_layer, &naming, err);
}
