/* Runs a job batch by batch: lays out parameters and words, calls the sampler, stores values. */
#ifndef CMC_FILL_H
#define CMC_FILL_H

#include "samplers/list.h"

/* All working rows share this many words of stack; more rows mean shorter batches. */
#define ARENA (4 * BATCH)

/* Writes the parameters of values [first, first + count). */
static void expand_param(const cmc_param *param, size_t first, size_t count, uint64_t *row) {
    size_t index = first / param->repeat % param->length, used = first % param->repeat;
    size_t period = min_size(count, param->length * param->repeat);
    for (size_t i = 0, run; i < period; i += run, used = 0) {
        if (param->repeat == 1) {
            run = min_size(period - i, param->length - index);
            memcpy(row + i, param->values + index, run * sizeof *row);
            index = 0;
        } else {
            run = min_size(period - i, param->repeat - used);
            for (size_t j = 0; j < run; j++)
                row[i + j] = param->values[index];
            index = index + 1 < param->length ? index + 1 : 0;
        }
    }
    for (size_t done = period; done < count; done *= 2)
        memcpy(row + done, row, min_size(done, count - done) * sizeof *row);
    for (size_t i = count; i % BATCH_PAD; i++)
        row[i] = row[0];
}

/* A serial engine gives each position its planes' words in turn. */
static void draw_serially(const cmc_batch *b, uint64_t *rows) {
    enum { RUN = 64 };
    size_t planes = (size_t)b->planes, count = b->count, stride = b->row_length;
    if (planes == 1)
        next_words(b->job, count, rows);
    for (size_t first = 0; planes > 1 && first < count; first += RUN) {
        uint64_t words[RUN * CMC_PLANES];
        size_t run = min_size(RUN, count - first);
        next_words(b->job, run * planes, words);
        for (size_t plane = 0; plane < planes; plane++)
            for (size_t i = 0; i < run; i++)
                rows[plane * stride + first + i] = words[i * planes + plane];
    }
    for (size_t plane = 0; plane < planes; plane++)
        for (size_t i = count; i % LANES; i++)
            rows[plane * stride + i] = 0;
}

static void store_values(const cmc_job *job, const void *values, size_t first, size_t count) {
    const uint64_t *words = values;
    void *out = job->out;
    size_t size = cmc_value_size(job->sampler);
    switch (job->store) {
    case CMC_STORE_AS_IS:
        memcpy((char *)out + first * size, values, count * size);
        break;
    case CMC_STORE_FLOAT:
        for (size_t i = 0; i < count; i++)
            ((float *)out)[first + i] = (float)double_of(words[i]);
        break;
    case CMC_STORE_32:
        for (size_t i = 0; i < count; i++)
            ((uint32_t *)out)[first + i] = (uint32_t)words[i];
        break;
    case CMC_STORE_16:
        for (size_t i = 0; i < count; i++)
            ((uint16_t *)out)[first + i] = (uint16_t)words[i];
        break;
    case CMC_STORE_8:
        for (size_t i = 0; i < count; i++)
            ((uint8_t *)out)[first + i] = (uint8_t)words[i];
        break;
    case CMC_STORE_INSERT:
        insert_items(job, words, first, count);
        break;
    case CMC_STORE_ROWS:
        break;
    }
}

/* A serial engine has nowhere to keep a spare value, so it uses the first of each pair. */
static void drop_second_values(void *pairs, size_t count, size_t size) {
    for (size_t i = 1; i < count; i++)
        memcpy((char *)pairs + i * size, (char *)pairs + 2 * i * size, size);
}

/* Makes as many of the values [first, first + count) as one batch holds; returns how many. */
static size_t fill_batch(cmc_batch *b, uint64_t *staging, size_t first, size_t count) {
    const cmc_job *job = b->job;
    const cmc_sampler *sampler = job->sampler;
    size_t paired = sampler->pair && !job->next, size = cmc_value_size(sampler);
    size_t slot = first + (size_t)job->resumed, lead = slot & paired;

    b->first = first;
    b->start = cmc_position_add(job->start,
                                job->next ? 0 : (slot >> paired) * (job->width ? job->width : 1));
    b->count = min_size(b->row_length, (lead + count + paired) >> paired);
    if (b->count - 1 > ~b->start.low) /* the positions of a batch share their high word */
        b->count = (size_t)(0 - b->start.low);
    count = min_size(count, (b->count << paired) - lead);

    for (int j = 0; j < sampler->params; j++)
        if (b->param[j].step)
            expand_param(job->param + j, first, count, (uint64_t *)b->param[j].values);
    if (job->next)
        draw_serially(b, (uint64_t *)b->drawn);

    /* Straight into the output, if the sampler will write exactly what belongs there. */
    char *target = (char *)job->out + first * size;
    if (job->store == CMC_STORE_AS_IS && count == b->count << (sampler->pair != CMC_SPARE_NONE) &&
        b->count % BATCH_PAD == 0 && (uintptr_t)target % sizeof *staging == 0) {
        sampler->draw(b, (uint64_t *)target);
        return count;
    }
    sampler->draw(b, staging);
    if (sampler->pair && !paired)
        drop_second_values(staging, count, size);
    store_values(job, (char *)staging + lead * size, first, count);
    return count;
}

static void fill(const cmc_job *job, cmc_cursor *cursors, size_t first, size_t count) {
    const cmc_sampler *sampler = job->sampler;
    CMC_ALIGNED uint64_t arena[ARENA], copies[CMC_PARAMS][LANES];
    cmc_cursor own_cursors[CMC_PLANES];
    if (!cursors)
        cmc_cursors_reset(cursors = own_cursors);

    size_t staging_rows = sampler->pair == CMC_SPARE_BOX_MULLER ? 2 : 1;
    size_t drawn_rows = job->next ? (size_t)sampler->planes : 0;
    unsigned rows = (unsigned)(staging_rows + drawn_rows) + (unsigned)sampler->scratch;
    for (int j = 0; j < sampler->params; j++)
        rows += job->param[j].length > 1;

    uint16_t open[BATCH + 4];
    ladder_table table;
    table.ready = 0;
    cmc_batch b = {.job = job, .cursors = cursors, .open = open, .table = &table};
    b.planes = sampler->planes;
    b.row_length = min_size(BATCH, ARENA / BATCH_PAD / rows * BATCH_PAD);
    uint64_t *next_row = arena + staging_rows * b.row_length;
    b.drawn = job->next ? next_row : NULL;
    next_row += drawn_rows * b.row_length;
    for (int j = 0; j < sampler->params; j++) {
        if (job->param[j].length > 1) {
            b.param[j] = (column){next_row, 1};
            next_row += b.row_length;
        } else {
            vu_store(copies[j], vu_set(job->param[j].values[0]));
            b.param[j] = (column){copies[j], 0};
        }
    }
    for (int j = sampler->params; j < CMC_PARAMS; j++)
        b.param[j] = (column){copies[j], 0};
    b.scratch = next_row;

    for (size_t done = 0; done < count;)
        done += fill_batch(&b, arena, first + done, count - done);
}

#endif
