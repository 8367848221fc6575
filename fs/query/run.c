/* The runs of scan.h. */
#include "fs/query/join/pairing.h"

enum {
    PARTS_AHEAD_PER_CORE = 4,
    /* What a part's output is reckoned at. */
    PART_MEMORY = 768 * KIB,
};

struct held_leaf {
    struct buffer page;
    struct leaf_view view;
};

struct worker {
    struct bench bench;
    ARRAY(struct held_leaf) held; /* by span, for a part of picks */
    struct worker *next_idle;
    struct disk_tally tallies[]; /* by disk, if the run keeps them */
};

struct run {
    struct scan *scan;
    struct engine *engine;
    const struct writer *writer;
    struct disk_tally *tallies;
    size_t first_span;
    size_t granted;
    struct fetch *fetch;
    struct flow *flow;
    struct join_run *pairs; /* in place of those two, for a join */
    struct pairing_writer adapter;

    pthread_mutex_t mutex;
    struct worker *idle;
};

static size_t tally_count(const struct run *run)
{
    return run->tallies ? run->engine->store->set->count : 0;
}

static struct worker *take_worker(struct run *run, struct error *err)
{
    HOLD(&run->mutex);
    struct worker *worker = run->idle;
    if (worker)
        run->idle = worker->next_idle;
    else if ((worker =
                  allocate(1, sizeof *worker + tally_count(run) * sizeof(struct disk_tally), err)))
        worker->bench.engine = run->engine;
    return worker;
}

static void put_worker_back(struct run *run, struct worker *worker)
{
    HOLD(&run->mutex);
    worker->next_idle = run->idle;
    run->idle = worker;
}

static void tally_visit(const struct run *run, struct worker *worker, const struct visit *visit,
                        uint64_t candidates)
{
    if (!run->tallies)
        return;
    struct disk_tally *tally = &worker->tallies[visit->leaf->page.disk];
    tally->leaves++;
    tally->candidates += bits_count(candidates);
    tally->hits += bits_count(visit->chosen);
}

static bool fetch_into(struct run *run, struct worker *worker, size_t span, struct buffer *pages,
                       struct error *err)
{
    unsigned disk = run->scan->plan.spans.items[span].disk;
    return fetch_span(run->fetch, span - run->first_span, pages,
                      run->tallies ? &worker->tallies[disk].io : NULL, err);
}

static bool run_leaf(struct run *run, struct worker *worker, const struct filter *filter,
                     struct visit *visit, uint8_t *page, struct buffer *out, struct error *err)
{
    struct leaf_view view;
    uint64_t candidates = visit->chosen;
    if (visit->chosen == 0)
        return true;
    if (!tree_view_leaf(filter->layer->tree, visit->leaf, page, &view, err))
        return false;
    if (!visit->decided) {
        uint64_t chosen = visit->chosen;
        if (!filter_leaf(filter, &worker->bench, &view, &chosen, &candidates, err))
            return false;
        visit->chosen = chosen;
        visit->decided = true;
    }
    tally_visit(run, worker, visit, candidates);
    return !run->writer ||
           filter_write(filter, &worker->bench, &view, &(struct pick){.entries = visit->chosen},
                        run->writer, out, err);
}

static bool run_span(struct run *run, struct worker *worker, const struct filter *filter,
                     size_t index, struct buffer *out, struct error *err)
{
    struct read_plan *plan = &run->scan->plan;
    const struct span *span = &plan->spans.items[index];
    struct buffer *pages = &worker->bench.pages;
    if (!fetch_into(run, worker, index, pages, err))
        return false;
    for (size_t i = read_plan_first_visit(plan, index); i < plan->stops.items[index]; i++) {
        struct visit *visit = &plan->visits.items[i];
        if (!run_leaf(run, worker, filter, visit,
                      pages->data + (visit->leaf->page.offset - span->offset), out, err))
            return false;
    }
    return true;
}

static bool hold_leaves(struct run *run, struct worker *worker, const struct scan_part *part,
                        struct error *err)
{
    for (size_t span = part->first_span; span < part->end_span; span++) {
        size_t index = span - part->first_span;
        if (index == worker->held.count && !array_push(&worker->held, (struct held_leaf){0}))
            return fail_memory(err);
        struct held_leaf *held = &worker->held.items[index];
        const struct visit *visit = &run->scan->plan.visits.items[span];
        if (!fetch_into(run, worker, span, &held->page, err) ||
            !tree_view_leaf(part->filter->layer->tree, visit->leaf, held->page.data, &held->view,
                            err))
            return false;
        tally_visit(run, worker, visit, 0);
    }
    return true;
}

static bool run_picks(struct run *run, struct worker *worker, const struct scan_part *part,
                      struct buffer *out, struct error *err)
{
    bool ok = hold_leaves(run, worker, part, err);
    for (size_t i = part->first_pick; ok && run->writer && i < part->end_pick; i++) {
        const struct pick *pick = &run->scan->picks.items[i];
        size_t index = scan_span_of(run->scan, part, pick->leaf) - part->first_span;
        ok = filter_write(part->filter, &worker->bench, &worker->held.items[index].view, pick,
                          run->writer, out, err);
    }
    return ok;
}

static bool run_part(void *context, size_t index, struct buffer *out, struct error *err)
{
    struct run *run = context;
    const struct scan_part *part = &run->scan->parts.items[index];
    struct worker *worker = take_worker(run, err);
    if (!worker)
        return false;
    bool is_picked = part->end_pick > 0, ok = !is_picked || run_picks(run, worker, part, out, err);
    for (size_t span = part->first_span; ok && !is_picked && span < part->end_span; span++)
        ok = run_span(run, worker, part->filter, span, out, err);
    put_worker_back(run, worker);
    return ok || fail_within(err, "layer %s", part->filter->layer->name);
}

/* With nothing from the budget a run still works: one part at a time, on its caller's thread. */
static size_t choose_parts_ahead(struct run *run, size_t parts)
{
    size_t wanted = MIN(parts, (size_t)run->engine->cores * PARTS_AHEAD_PER_CORE);
    struct budget *budget = &run->engine->store->budget;
    if (wanted > 1)
        run->granted = budget_take_ahead(budget, PART_MEMORY, wanted * PART_MEMORY);
    return MAX(run->granted / PART_MEMORY, 1);
}

static bool start_flow(struct run *run, size_t first, struct error *err)
{
    const struct scan *scan = run->scan;
    run->first_span = scan->parts.items[first].first_span;
    struct flow_job job = {run_part, run, first, scan->parts.count,
                           choose_parts_ahead(run, scan->parts.count - first)};
    run->fetch = fetch_start(run->engine->store->set, scan->plan.spans.items + run->first_span,
                             scan->plan.spans.count - run->first_span, err);
    return run->fetch && (run->flow = flow_start(run->engine->pool, job, err));
}

static bool start_pairs(struct run *run, size_t first, struct error *err)
{
    struct pairing *pairing = run->scan->pairing;
    run->adapter = (struct pairing_writer){pairing, run->writer};
    run->pairs =
        join_run_start(&pairing->join, first, pairing_adapt(&run->adapter), run->tallies, err);
    return run->pairs != NULL;
}

struct run *run_start(struct scan *scan, size_t first, const struct writer *writer,
                      struct disk_tally *tallies, struct error *err)
{
    struct run *run = allocate(1, sizeof *run, err);
    if (!run)
        return NULL;
    *run = (struct run){
        .scan = scan, .engine = scan->query->engine, .writer = writer, .tallies = tallies};
    if (first >= scan_part_count(scan) ||
        (scan->pairing ? start_pairs : start_flow)(run, first, err))
        return run;
    run_stop(run);
    return NULL;
}

bool run_next(struct run *run, struct buffer *out, const struct interrupt *interrupt,
              struct error *err)
{
    return interrupt_allows(interrupt, err) &&
           (run->pairs ? join_run_next(run->pairs, out, err) : flow_next(run->flow, out, err));
}

void disk_tally_add(struct disk_tally *sum, const struct disk_tally *more)
{
    sum->io.reads += more->io.reads;
    sum->io.bytes += more->io.bytes;
    sum->io.seconds += more->io.seconds;
    sum->leaves += more->leaves;
    sum->candidates += more->candidates;
    sum->hits += more->hits;
}

void run_stop(struct run *run)
{
    if (!run)
        return;
    join_run_stop(run->pairs);
    flow_stop(run->flow);
    fetch_finish(run->fetch);
    for (size_t i = 0; run->scan->work && i < tally_count(run); i++)
        disk_tally_add(&run->tallies[i], &run->scan->work->tallies[i]);
    for (struct worker *worker = run->idle, *next; worker; worker = next) {
        next = worker->next_idle;
        for (size_t i = 0; i < tally_count(run); i++)
            disk_tally_add(&run->tallies[i], &worker->tallies[i]);
        array_each (held, &worker->held)
            buffer_free(&held->page);
        array_free(&worker->held);
        bench_free(&worker->bench);
        free(worker);
    }
    budget_give_ahead(&run->engine->store->budget, run->granted);
    free(run);
}
