/* Runs the C core without Python, for builds that Python cannot load.
 *
 *   driver ISA COUNT KEY0 KEY1 KEY2 KEY3 [SAMPLER [PARAMETER ...]] ...
 *
 * writes each sampler's values to standard output, and then those of every other vector kernel. The
 * key and the parameters are 64-bit patterns. */
#include "cmc.h"
#include "tables/rows.h"

#include <stdio.h>
#include <stdlib.h>

#if defined(_WIN32)
#include <fcntl.h>
#include <io.h>
#else
#include <pthread.h>
#endif

static void emit(const double *values, size_t count) {
    fwrite(values, sizeof *values, count, stdout);
}

static void run_others(const cmc_kernels *kernels, double *u, size_t count, double *x, double *y) {
    for (int function = CMC_LOG; function <= CMC_NORMAL_QUANTILE; function++) {
        int wide = function == CMC_EXP || function == CMC_NORMAL_CDF;
        for (size_t i = 0; i < count; i++)
            x[i] = wide ? (u[i] - 0.5) * (i % 2 ? 1500 : 20)
                        : ldexp(u[i], i % 2 ? -(int)(i % 999) : 0);
        kernels->apply((cmc_function)function, x, y, count);
        emit(y, count);
    }

    kernels->affine(&(cmc_affine){u, u + 16, 7, 11}, u, count / 11, y);
    emit(y, count / 11 * 11);

    const double rows[] = {0, 4, 1, .3, .2, .1, .2, .2, .25, 4. / 3, 2, 1, .7, .3, .2, .1, 2, 0, 9};
    memcpy(x, u, count * sizeof *u);
    kernels->evaluate_pieces(&(cmc_pieces){rows, (uint32_t[]){0, 1, 1}, 2, 9}, x, count);
    emit(x, count);

    cmc_axis axis = {(double[]){0, 0.1, 0.7, 1}, 3};
    memcpy(x, u, count * sizeof *u);
    kernels->place_in_cells((cmc_cells){(int64_t[]){0, 3, 5, 90, (int64_t)count}, 4}, 1, 1, axis, x,
                            y);
    cmc_axis bins = {(double[]){0, 0.1, -0.5, 0, 0.1, 0.6, 0, 0, 0.7, 0.3, 0.25, 0}, 3};
    kernels->vegas_map(bins, count, x, y);
    emit(x, count);
    emit(y, count);

    double tile[3 * CMC_LINEAR_TILE];
    for (int squared = 0; squared < 2; squared++) {
        kernels->linear(&(cmc_linear){u, u + 6, u + 9, 3, 2}, u, count / 3, x, squared, tile);
        emit(x, count / 3 * (size_t)(2 - squared));
    }
    uint32_t words[32];
    for (int i = 0; i < 32; i++)
        words[i] = (uint32_t)(u[i] * 0x1p32);
    kernels->sobol(words, words + 5, 192, 64, x);
    kernels->lattice(words[0], words + 5, 7, 33, 1, x + 64);
    emit(x, 97);

    kernels->track_extremes(u, count, 3, 32, x, x + 32);
    x[64] = kernels->sum_about(u, count, 0.3);
    x[65] = kernels->sum_products(u, y, count, (double[]){0.3, 0.4}, (double[]){2, 3});
    emit(x, 66);
}

static const cmc_sampler *find(const cmc_kernels *kernels, const char *name) {
    const cmc_sampler *sampler = kernels->samplers;
    while (sampler->name && strcmp(sampler->name, name) != 0)
        sampler++;
    if (!sampler->name)
        exit(2);
    return sampler;
}

/* These nest the deepest, so they need the most stack. */
static void run_shares(const cmc_kernels *kernels, cmc_job job, const char *name, size_t count) {
    const double weights[] = {900, 50, 800, 7, 700};
    const uint64_t total = 1500, first_tree = 0;
    double tree[2 * COUNT_OF(weights)];
    cmc_share_tree(weights, COUNT_OF(weights), 700, tree);
    job.sampler = find(kernels, name), job.store = CMC_STORE_ROWS;
    job.table = tree, job.width = COUNT_OF(weights);
    job.param[0] = (cmc_param){&total, 1, 1}, job.param[1] = (cmc_param){&first_tree, 1, 1};
    kernels->fill(&job, NULL, 0, count / job.width);
    emit(job.out, count / job.width * job.width);
}

static void *run(void *arguments) {
    char **word = (char **)arguments + 1;
    const cmc_kernels *kernels = cmc_select(*word);
    if (!kernels || strcmp(kernels->name, *word++) != 0)
        exit(2);
    size_t count = strtoull(*word++, NULL, 0);
    double *space = calloc(3 * count + 8, sizeof *space);
    cmc_job job = {.out = space};
    for (int i = 0; i < 4; i++)
        job.key[i] = strtoull(*word++, NULL, 0);

    while (*word) {
        uint64_t params[CMC_PARAMS];
        job.sampler = find(kernels, *word++), job.store = job.sampler->store;
        for (int i = 0; i < job.sampler->params; i++) {
            params[i] = strtoull(*word++, NULL, 0);
            job.param[i] = (cmc_param){params + i, 1, 1};
        }
        kernels->fill(&job, NULL, 0, count);
        fwrite(space, cmc_value_size(job.sampler), count, stdout);
    }
    run_shares(kernels, job, "multinomial", count);
    run_shares(kernels, job, "multivariate_hypergeometric", count);
    job.sampler = find(kernels, "open_unit"), job.store = CMC_STORE_AS_IS;
    kernels->fill(&job, NULL, 0, count);
    run_others(kernels, space, count, space + count, space + 2 * count);
    free(space);
    return NULL;
}

int main(int argc, char **argv) {
    if (argc < 7)
        return 2;
#if defined(_WIN32)
    _setmode(_fileno(stdout), _O_BINARY);
    return run(argv) != NULL;
#else
    pthread_t thread; /* whose stack may be far smaller than the first one's */
    return pthread_create(&thread, NULL, run, argv) || pthread_join(thread, NULL);
#endif
}
