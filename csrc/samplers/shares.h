/* The multinomial and the multivariate hypergeometric: a total shared among the cells of a row.
 *
 * The total is split between the two halves of the row, then each part between its halves, and so
 * on. The splits of one level are independent, in all rows, so even a single row fills vectors.
 *
 * Each cell takes a position. A split is known by the first cell of its right half, which holds its
 * own word until then. The split reads that word as if a serial engine had given it, and takes a
 * side word for its second plane.
 *
 * Parameters: the total, and which tree of the job's table holds the row's weights. A tree has a
 * pair for each cell: the weights of the left and of the right half of that split. */
#ifndef CMC_SHARES_H
#define CMC_SHARES_H

#include "samplers/binomial.h"
#include "samplers/hypergeometric.h"

/* The rows of working space. */
enum { LEFT, RIGHT, TOTAL, WORD, HEIGHT, PLACE, SHARE, DERIVED, WORK, SHARES_SCRATCH };

/* Draws the left half's share, from the columns LEFT, RIGHT and TOTAL. */
typedef void split_function(cmc_batch *splits, uint64_t *share);

/* The rarer side is drawn, so that its chance keeps every digit. */
static void split_by_chance(cmc_batch *s, uint64_t *share) {
    const column *p = s->param;
    uint64_t *chances = scratch_row(s, DERIVED);
    for (size_t i = 0; i < s->count; i += LANES) {
        vd left = column_reals(p[LEFT], i), right = column_reals(p[RIGHT], i);
        vd_store(chances + i, vd_min(left, right) / (left + right));
    }
    binomials(s, p[TOTAL], (column){chances, p[LEFT].step}, REJECTION_MEAN, scratch_row(s, WORK),
              share);
    for (size_t i = 0; i < s->count; i += LANES) {
        vm flipped = vd_less(column_reals(p[RIGHT], i), column_reals(p[LEFT], i));
        vu k = vu_load(share + i);
        vu_store(share + i, vu_select(flipped, column_words(p[TOTAL], i) - k, k));
    }
}

static void split_by_count(cmc_batch *s, uint64_t *share) {
    const column *p = s->param;
    uint64_t *totals = scratch_row(s, DERIVED);
    for (size_t i = 0; i < s->count; i += LANES)
        vd_store(totals + i, vd_from_small(column_words(p[TOTAL], i)));
    column with_reals[3] = {p[LEFT], p[RIGHT], {totals, p[TOTAL].step}};
    hypergeometrics(s, with_reals, scratch_row(s, WORK), share);
}

/* Makes the splits that the scratch rows describe. `step` is 0 if all are alike. */
static void run_splits(const cmc_batch *b, split_function *split, size_t count, size_t step,
                       size_t half, uint64_t *cells) {
    cmc_batch s = *b;
    s.count = count, s.drawn = scratch_row(b, WORD), s.planes = 1, s.start.high = 0;
    for (size_t row = LEFT; row <= WORD; row++)
        for (size_t i = count; i % LANES; i++)
            scratch_row(b, row)[i] = scratch_row(b, row)[0];
    for (size_t j = LEFT; j <= TOTAL; j++)
        s.param[j] = (column){scratch_row(b, j), step};
    for (size_t i = 0; i < count; i += LANES) {
        vu side[4] = {0};
        if (vm_any(vu_less_small(vu_set(2 * REJECTION_MEAN - 1), column_words(s.param[TOTAL], i))))
            side_words(&s, 1, vu_iota() + (uint64_t)i, vu_set(0), side);
        vu_store(scratch_row(b, HEIGHT) + i, side[0]);
    }

    uint64_t *share = scratch_row(b, SHARE), *places = scratch_row(b, PLACE);
    split(&s, share);
    for (size_t i = 0; i < count; i++) {
        cells[places[i] + half] = cells[places[i]] - share[i];
        cells[places[i]] = share[i];
    }
}

static void share_out(cmc_batch *b, split_function *split) {
    size_t width = b->job->width, rows = b->count, room = b->row_length, half = 1;
    column totals = b->param[0], trees = b->param[1];
    uint64_t *cells = (uint64_t *)b->job->out + b->first * width, *list = b->scratch;
    if (b->drawn)
        next_words(b->job, rows * width, cells);
    else
        read_plane(b->cursors, b->job->key, 0, b->start, rows * width, cells);
    for (size_t row = 0; row < rows; row++)
        cells[row * width] = totals.values[row * totals.step];

    while (half < width)
        half *= 2;
    for (size_t step = totals.step | trees.step, listed = 0; half /= 2; step = 1, listed = 0) {
        for (size_t row = 0; row < rows; row++) {
            const uint64_t *tree =
                (const uint64_t *)b->job->table + 2 * width * trees.values[row * trees.step];
            for (size_t cell = half; cell < width; cell += 2 * half) {
                size_t place = row * width + cell - half;
                uint64_t *entry = list + listed, total = cells[place];
                entry[LEFT * room] = tree[2 * cell], entry[RIGHT * room] = tree[2 * cell + 1];
                entry[TOTAL * room] = total, entry[PLACE * room] = place;
                entry[WORD * room] = cells[place + half], cells[place + half] = 0;
                listed += total > 0;
                if (listed == room)
                    run_splits(b, split, listed, step, half, cells), listed = 0;
            }
        }
        if (listed)
            run_splits(b, split, listed, step, half, cells);
    }
}

static void draw_multinomial(cmc_batch *b, uint64_t *unused) {
    (void)unused;
    share_out(b, split_by_chance);
}

static void draw_multivariate_hypergeometric(cmc_batch *b, uint64_t *unused) {
    (void)unused;
    share_out(b, split_by_count);
}

#endif
